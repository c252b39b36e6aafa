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

function measureCatalog({ catalog, settings }: StorageServices): void {
  const read = sparingly(() => readFigures(catalog, settings));
  function figure(name: string, help: string, labels: string[], pick: (figures: Figures) => Sample[]): void {
    gauge(name, help, labels, () => read().then((figures) => (figures ? pick(figures) : [])));
  }
  function total(name: string, help: string, key: 'retrying' | 'unserved' | 'oldestCheck'): void {
    figure(name, help, [], ({ [key]: value }) => (value === null ? [] : [[{}, value]]));
  }
  function counts(name: string, help: string, label: string, pick: (figures: Figures) => Record<string, number>): void {
    figure(name, help, [label], (all) => Object.entries(pick(all)).map(([one, count]) => [{ [label]: one }, count]));
  }
  const help = `All unfinished operations, and the finished ones among the newest ${RECENT_OPERATIONS}.`;
  const pairs = OPERATION_KINDS.flatMap((kind) => STATES.map((state) => ({ kind, state })));
  figure('operations', help, ['kind', 'state'], ({ operations }) =>
    pairs.map((pair) => [
      pair,
      operations.find((row) => row.kind === pair.kind && row.state === pair.state)?.count ?? 0,
    ]),
  );
  total('operations_retrying', 'Operations that have met a passing fault.', 'retrying');
  counts('backlog', 'What waits in each queue.', 'queue', (all) => all.backlogs);
  counts('nodes', 'Compute nodes.', 'state', (all) => all.nodes);
  total('environments_unserved', 'Environments with waiting tasks and no live node.', 'unserved');
  counts('copies', 'Copies of objects that lag or are damaged.', 'state', (all) => all.copies);
  counts(
    'objects',
    'Objects with a file that has no good copy, or that were never checked.',
    'state',
    (all) => all.objects,
  );
  total('oldest_check_timestamp_seconds', 'When the longest-unchecked object was last read.', 'oldestCheck');
  counts('replicas', 'Replicas, as the workers last found them.', 'state', (all) => all.replicas);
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
