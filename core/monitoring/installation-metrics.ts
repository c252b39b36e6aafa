import { Gauge } from 'prom-client';
import { oneAtATime, within } from '../../lib/async/deadline.js';
import { OPERATION_KINDS, STATES } from '../../model/operations/phases.js';
import type { StorageServices } from '../storage/services.js';
import { type Figures, RECENT_OPERATIONS, readFigures, roomAt } from './figures.js';

/** Prometheus gives a scrape ten seconds. */
const PATIENCE_MS = 5000;
/** Figures are kept for this many times as long as they took, which bounds the load of any number of scrapes. */
const KEEP_FACTOR = 20;

type Sample = [labels: Record<string, string>, value: number];

/** Undefined where the source fails. A gap in a graph is truer than an old value. */
function sparingly<T>(read: () => Promise<T>): () => Promise<T | undefined> {
  let kept: { value: T; until: number } | undefined;
  const refresh = oneAtATime(async () => {
    const startedAt = performance.now();
    const value = await read();
    kept = { value, until: performance.now() + KEEP_FACTOR * (performance.now() - startedAt) };
    return value;
  });
  return async () =>
    kept && performance.now() < kept.until ? kept.value : within(PATIENCE_MS, refresh()).catch(() => undefined);
}

function gauge(name: string, help: string, labelNames: string[], samples: () => Promise<Sample[]>): void {
  new Gauge({
    name: `wharf_${name}`,
    help,
    labelNames,
    async collect() {
      const found = await samples();
      this.reset();
      this.remove({});
      for (const [labels, value] of found) this.set(labels, value);
    },
  });
}

function by(label: string, counts: Record<string, number>): Sample[] {
  return Object.entries(counts).map(([name, count]) => [{ [label]: name }, count]);
}

function measureCatalog({ catalog, settings }: StorageServices): void {
  const read = sparingly(() => readFigures(catalog, settings));
  function figure(name: string, help: string, labels: string[], pick: (figures: Figures) => Sample[]): void {
    gauge(name, help, labels, () => read().then((figures) => (figures ? pick(figures) : [])));
  }
  figure(
    'operations',
    `All unfinished operations, and the finished ones among the newest ${RECENT_OPERATIONS}.`,
    ['kind', 'state'],
    ({ operations }) =>
      OPERATION_KINDS.flatMap((kind) =>
        STATES.map(
          (state): Sample => [
            { kind, state },
            operations.find((row) => row.kind === kind && row.state === state)?.count ?? 0,
          ],
        ),
      ),
  );
  figure('operations_retrying', 'Operations that have met a passing fault.', [], ({ retrying }) => [[{}, retrying]]);
  figure('backlog', 'What waits in each queue.', ['queue'], ({ backlogs }) => by('queue', backlogs));
  figure('nodes', 'Compute nodes.', ['state'], ({ nodes }) => by('state', nodes));
  figure('environments_unserved', 'Environments with waiting tasks and no live node.', [], ({ unserved }) => [
    [{}, unserved],
  ]);
  figure('copies', 'Copies of objects that lag or are damaged.', ['state'], ({ copies }) => by('state', copies));
  figure(
    'objects',
    'Objects with a file that has no good copy, or that were never checked.',
    ['state'],
    ({ objects }) => by('state', objects),
  );
  figure('oldest_check_timestamp_seconds', 'When the longest-unchecked object was last read.', [], ({ oldestCheck }) =>
    oldestCheck === null ? [] : [[{}, oldestCheck]],
  );
  figure('replicas', 'Replicas, as the workers last found them.', ['state'], ({ replicas }) => by('state', replicas));
}

function measureDisks({ home }: StorageServices): void {
  const disks = (['staging', 'archive'] as const).map((disk) => ({ disk, read: sparingly(() => roomAt(home[disk])) }));
  async function samples(field: 'free' | 'total'): Promise<Sample[]> {
    const rooms = await Promise.all(disks.map(async ({ disk, read }) => ({ disk, room: await read() })));
    return rooms.flatMap(({ disk, room }): Sample[] => (room ? [[{ disk }, room[field]]] : []));
  }
  gauge('disk_free_bytes', 'Room on the disk of a folder of the home.', ['disk'], () => samples('free'));
  gauge('disk_size_bytes', 'The size of that disk.', ['disk'], () => samples('total'));
}

/** What is the same whichever API is asked. Call it once. */
export function measureInstallation(services: StorageServices): void {
  measureCatalog(services);
  measureDisks(services);
}
