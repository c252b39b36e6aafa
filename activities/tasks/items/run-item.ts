import { existsSync, mkdirSync, statSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { LocalEntry } from '../../../client/scan.js';
import { isAbsence, isBadInput, WharfError } from '../../../lib/errors.js';
import { unlessMissing, withFile } from '../../../lib/files/files.js';
import { LIMITS } from '../../../lib/limits.js';
import { checkPath, joinPath } from '../../../lib/paths.js';
import type { Warning } from '../../../model/operations/operations.js';
import type { HeldItem, ItemReport } from '../../../model/tasks/items.js';
import { lostTooOften, STARTS_PER_ATTEMPT } from '../execute.js';
import type { Job } from '../job.js';
import type { TaskContext } from '../node-context.js';
import { failureOf, watch } from '../run-job.js';
import { scanOutput } from '../scan-output.js';

/** An item that has ended, and that the server has yet to hear of. */
export interface Ended {
  report: ItemReport;
  entries: LocalEntry[];
  warnings: Warning[];
}

/** Holds the output of each item that has succeeded, in a folder that has its number. */
export function madeFolder({ workspace }: TaskContext): string {
  return join(workspace.root, 'made');
}

export async function endOfLog({ logFile }: Job): Promise<string | undefined> {
  if (!statSync(logFile, { throwIfNoEntry: false })?.size) return undefined;
  const read = withFile(logFile, 'r', async (file) => {
    const { size } = await file.stat();
    const bytes = Buffer.alloc(Math.min(size, LIMITS.itemLogBytes));
    await file.read(bytes, 0, bytes.length, size - bytes.length);
    return bytes.toString('base64');
  });
  return (await unlessMissing(read)) || undefined;
}

export function failed(number: number, { code, message }: WharfError, more?: Partial<ItemReport>): Ended {
  return { report: { number, state: 'failed', error: { code, message }, ...more }, entries: [], warnings: [] };
}

async function withOutput(task: TaskContext, { number, path }: HeldItem, log: string | undefined): Promise<Ended> {
  const made = join(madeFolder(task), `${number}`);
  try {
    // A node that was stopped may have moved it already.
    if (!existsSync(made)) {
      mkdirSync(madeFolder(task), { recursive: true });
      await rename(task.workspace.folders.output, made).catch((error) => {
        throw isAbsence(error) ? new WharfError('app-failed', 'run.sh has removed its output folder.') : error;
      });
    }
    const output = await scanOutput(task, made);
    const entries = output.entries.map((entry) => ({ ...entry, path: checkPath(joinPath(path, entry.path)) }));
    return {
      report: { number, state: 'made', exitCode: 0, log },
      entries: [{ type: 'folder', path }, ...entries],
      warnings: output.warnings.map((warning) => ({ ...warning, path: joinPath(path, warning.path ?? '') })),
    };
  } catch (error) {
    if (error instanceof WharfError && isBadInput(error.code)) return failed(number, error, { exitCode: 0, log });
    throw error;
  }
}

/** `earlier` is the item's last job, which a node that was stopped has left. `start` makes the next. */
export async function runItem(
  task: TaskContext,
  item: HeldItem,
  earlier: Job | undefined,
  { start, onLook }: { start(count: number): Promise<Job>; onLook(job: Job): Promise<void> },
): Promise<Ended> {
  for (let job = earlier ?? (await start(1)); ; job = await start(job.start + 1)) {
    const running = job;
    const ending = await watch(task, job, () => onLook(running));
    if (ending === 'lost' && job.start < STARTS_PER_ATTEMPT) continue;
    const log = await endOfLog(job);
    if (ending === 'lost') return failed(item.number, lostTooOften(job), { log });
    const failure = failureOf(ending, task);
    return failure ? failed(item.number, failure, { exitCode: ending.exitCode, log }) : withOutput(task, item, log);
  }
}
