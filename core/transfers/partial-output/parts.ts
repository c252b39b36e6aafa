// What a failed run had written. Its node accepts no connections, so it sends this before it reports the failure. It lies in
// the task's staging area, in a folder for the attempt: a batch and a list for the task, or for each of its failed items.

import { readdir, readFile, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { WharfError } from '../../../lib/errors.js';
import { removeTree, unlessMissing } from '../../../lib/files/files.js';
import { readExtent } from '../../../lib/files/read-bytes.js';
import type { PackageMember } from '../../../lib/packages/members.js';
import type { BatchFile, Totals } from '../../../model/objects/trees.js';
import type { PartialOutput } from '../../../model/operations/partial-output.js';
import type { Run } from '../../../model/operations/runs.js';
import type { Principal } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import type { OperationOf, OperationRow } from '../../operations/operations.js';
import { isOwn } from '../../operations/rights.js';
import { readableTrees } from '../../people/access.js';
import type { Home } from '../../settings/home.js';
import { checkInputsReadable } from '../../tasks/plan-task.js';
import { StagingArea } from '../staging-area.js';

const FOLDER = 'partial-output';

/** The output of one run of run.sh. */
export interface Part {
  /** 0 for a task without items. */
  item: number;
  /** All that the node has found. Null if it could not tell. */
  found: Totals | null;
  /** The name of its batch, unless it has no files. */
  batch?: string;
  files: (BatchFile & { start: number })[];
}

export function subfolderOf({ attempt }: Run): string {
  return `${FOLDER}/${attempt}`;
}

export function folderOfParts(home: Home, run: Run): string {
  return new StagingArea(home, run.id).blob(subfolderOf(run));
}

export async function readParts(home: Home, run: Run): Promise<Part[]> {
  const folder = folderOfParts(home, run);
  const lists = ((await unlessMissing(readdir(folder))) ?? []).filter((name) => name.endsWith('.json'));
  const parts = lists.map(async (name): Promise<Part> => JSON.parse(await readFile(join(folder, name), 'utf8')));
  return (await Promise.all(parts)).sort((a, b) => a.item - b.item);
}

export async function removeBatch(home: Home, run: Run, batch: string | undefined): Promise<void> {
  if (batch) await rm(join(folderOfParts(home, run), batch), { force: true });
}

export async function removeEarlierPartialOutput(home: Home, { id, attempt }: Run): Promise<void> {
  const area = new StagingArea(home, id);
  const folder = area.blob(FOLDER);
  const earlier = ((await unlessMissing(readdir(folder))) ?? []).filter((name) => Number(name) < attempt);
  for (const name of earlier) await removeTree(join(folder, name));
  // A task without items has nothing else here, and no phase of its own would remove the empty folders.
  for (const emptied of earlier.length > 0 ? [folder, area.folder] : []) await rmdir(emptied).catch(() => undefined);
}

/** From the moment at which its files are due to go, as after an erasure, none is given out. */
export function partialOutputOf(row: OperationRow): PartialOutput | undefined {
  const { state, cancelRequested, expiresAt, outcome } = row;
  const isKept = state === 'FAILED' && !cancelRequested && expiresAt !== null && expiresAt > new Date();
  return isKept ? outcome.partialOutput : undefined;
}

/** It may repeat anything of the inputs, so it takes the right to read those. */
export async function partsToRead(
  db: Db,
  home: Home,
  principal: Principal,
  task: OperationOf<'task'>,
): Promise<Part[]> {
  const { inputs } = task.plan.recipe;
  if (!isOwn(principal, task))
    throw new WharfError('forbidden', `Only the owner of task ${task.id} may download its partial output.`);
  await checkInputsReadable(db, task, inputs);
  if ((await readableTrees(db, principal, inputs)).length < inputs.length)
    throw new WharfError('forbidden', `This token may not read the inputs of task ${task.id}.`);
  const parts = partialOutputOf(task)?.files ? await readParts(home, task) : [];
  if (parts.length > 0) return parts;
  const reason = task.state === 'FAILED' ? 'None was kept, or it has been removed since' : 'Only a failed task has one';
  throw new WharfError('not-found', `Task ${task.id} has no partial output. ${reason}.`);
}

export async function* membersOf(home: Home, run: Run, parts: Part[]): AsyncGenerator<PackageMember> {
  for (const { batch = '', files } of parts) {
    const file = join(folderOfParts(home, run), batch);
    for (const { path, mtime, size, executable = false, start } of files)
      yield { path, mtime, content: { size, executable, bytes: () => readExtent({ file, offset: start, size }) } };
  }
}

export async function* batchOf(home: Home, run: Run, parts: Part[]): AsyncGenerator<Uint8Array> {
  for (const { batch, files } of parts) {
    const last = files.at(-1);
    if (batch && last)
      yield* readExtent({ file: join(folderOfParts(home, run), batch), offset: null, size: last.start + last.size });
  }
}
