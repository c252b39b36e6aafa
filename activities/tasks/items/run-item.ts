import { existsSync, mkdirSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { LocalEntry } from '../../../client/scan.js';
import { isAbsence, isBadInput, WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { checkPath, joinPath } from '../../../lib/paths.js';
import type { Warning } from '../../../model/operations/operations.js';
import type { HeldItem, ItemReport } from '../../../model/tasks/items.js';
import { lostTooOften, STARTS_PER_ATTEMPT } from '../execute.js';
import type { Job } from '../job.js';
import { keepPartialOutput } from '../keep-partial-output.js';
import { LogFile } from '../log-file.js';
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

export async function logToReport({ logFile }: Job): Promise<string | undefined> {
  return (await new LogFile(logFile).shortened(LIMITS.itemLogBytes)).toString('base64') || undefined;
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
    const log = await logToReport(job);
    const failure = ending === 'lost' ? lostTooOften(job) : failureOf(ending, task);
    if (!failure) return withOutput(task, item, log);
    await keepPartialOutput(task, item);
    return failed(item.number, failure, { exitCode: ending === 'lost' ? undefined : ending.exitCode, log });
  }
}
