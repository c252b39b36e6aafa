import { digestOfLocal, readLarge } from '../../client/read-local.js';
import type { LocalFile } from '../../client/scan.js';
import { headerOf } from '../../client/send-tree.js';
import { systemCode } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import { joinPath } from '../../lib/paths.js';
import { roomTakenBy } from '../../model/operations/partial-output.js';
import type { HeldItem } from '../../model/tasks/items.js';
import type { TaskContext } from './node-context.js';
import { scanOutput } from './scan-output.js';

/** The failure waits for the files. After this long no other is begun, and after twice as long they are given up. */
const PATIENCE_MS = 10_000;
const NOTHING = new Uint8Array();
/** The scan's warnings about what it has not followed. */
const NOT_FOLLOWED = ['link-outside', 'link-loop', 'dangling-link', 'special-file'];

/** The smallest first: that keeps the most, and the logs and tables that tell what went wrong. */
export function filesThatFit<File extends { size: number }>(files: File[], room: number): File[] {
  let bytes = 0;
  return files
    .toSorted((a, b) => a.size - b.size)
    .slice(0, LIMITS.entriesInBatch)
    .filter(({ size }, index) => {
      bytes += size;
      return roomTakenBy({ files: index + 1, bytes }) <= room;
    });
}

async function* batchOf(files: LocalFile[], folder: string, until: number): AsyncGenerator<Uint8Array> {
  for (const file of files) {
    if (Date.now() > until) return;
    const sha256 = await digestOfLocal(file).catch(() => undefined);
    if (!sha256) continue;
    yield Buffer.from(headerOf({ ...file, path: joinPath(folder, file.path) }, sha256, false));
    yield* readLarge(file);
  }
}

async function send(task: TaskContext, item: HeldItem | undefined): Promise<void> {
  const { run, log } = task;
  const until = Date.now() + PATIENCE_MS;
  const within = (ms: number): AbortSignal => AbortSignal.any([task.signal, AbortSignal.timeout(ms)]);
  const { api } = task.client.withSignal(within(2 * PATIENCE_MS));
  const about = { attempt: run.attempt, item: item?.number };
  const output = await scanOutput({ ...task, signal: within(PATIENCE_MS) }).catch(async (error) => {
    if (['not-found', 'ENOENT'].includes(systemCode(error) ?? '')) return;
    log.warn({ err: error }, 'Could not list the partial output');
    await api.sendPartialOutput(run.id, about, { body: NOTHING });
  });
  if (!output) return;
  const { entries, totals, warnings } = output;
  const files = totals.files + warnings.filter(({ code }) => NOT_FOLLOWED.includes(code)).length;
  if (files === 0) return;
  const found = { ...about, files, bytes: totals.bytes };
  const { room } = await api.sendPartialOutput(run.id, found, { body: NOTHING });
  const chosen = filesThatFit(
    entries.filter((entry) => entry.type === 'file'),
    room,
  );
  if (chosen.length > 0)
    await api.sendPartialOutput(run.id, found, { body: () => batchOf(chosen, item?.path ?? '', until) });
}

/** Hands the server what a failed run has written, for its owner to look at. No fault here may replace the run's own. */
export async function keepPartialOutput(task: TaskContext, item?: HeldItem): Promise<void> {
  await send(task, item).catch((error) => {
    task.signal.throwIfAborted();
    task.log.warn({ err: error }, 'Could not send the partial output');
  });
}
