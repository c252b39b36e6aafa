import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { writeFileDurably } from '../../../lib/files/files.js';
import { observed, writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import type { Totals } from '../../../model/objects/trees.js';
import { type PartialOutput, ROOM_OF_ENTRY, roomTakenBy } from '../../../model/operations/partial-output.js';
import type { Run } from '../../../model/operations/runs.js';
import { type Db, only, rows } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { type OperationOf, updateOperation, withOutcome } from '../../operations/operations.js';
import { isLive } from '../../operations/transitions.js';
import { checkingBatch } from '../ingest/receive.js';
import { stagingRoom } from '../room.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { folderOfParts, type Part, readParts, removeBatch, subfolderOf } from './parts.js';

type Task = OperationOf<'task'>;

/** Of the staging disk. Deposits come first: nobody has asked for these files yet. */
const SHARE_OF_ALL = 1 / 10;
const SHARE_OF_ONE_USER = SHARE_OF_ALL / 4;

function sum(all: Totals[]): Totals {
  return all.reduce((a, b) => ({ files: a.files + b.files, bytes: a.bytes + b.bytes }), { files: 0, bytes: 0 });
}

function keptOf(parts: Part[]): Totals {
  return sum(parts.flatMap(({ files }) => files.map(({ size }) => ({ files: 1, bytes: size }))));
}

function summaryOf(parts: Part[]): PartialOutput {
  const [kept, found] = [keptOf(parts), sum(parts.map((part) => part.found ?? keptOf([part])))];
  const leftOut = { files: Math.max(0, found.files - kept.files), bytes: Math.max(0, found.bytes - kept.bytes) };
  return { ...kept, leftOut, hasUncounted: parts.some((part) => !part.found) };
}

/** What one more part may take, beside the task's `others`. */
async function roomFor(
  services: TransferServices,
  db: Db,
  { id, ownerId }: Run & Pick<Task, 'ownerId'>,
  others: Part[],
): Promise<number> {
  if (others.length >= LIMITS.itemsWithPartialOutput) return 0;
  const taken = sql`(outcome #>> '{partialOutput,bytes}')::bigint + (outcome #>> '{partialOutput,files}')::bigint * ${ROOM_OF_ENTRY}`;
  const { byAll, byOwner } = only(
    await rows<{ byAll: number; byOwner: number }>(
      db,
      sql`select coalesce(sum(${taken}), 0)::bigint as "byAll", coalesce(sum(${taken}) filter (where owner_id = ${ownerId}), 0)::bigint as "byOwner"
        from operations where (not done or done and expires_at is not null) and id <> ${id}`,
    ),
  );
  const { total } = await stagingRoom(services);
  const forTask = Math.min(
    LIMITS.partialOutputBytes,
    total * SHARE_OF_ONE_USER - byOwner,
    total * SHARE_OF_ALL - byAll,
  );
  return Math.max(0, Math.floor(forTask - roomTakenBy(keptOf(others))));
}

function tooLarge(): WharfError {
  return new WharfError('limit-exceeded', 'The partial output is larger than the room that there is for it.');
}

async function stageFiles(file: string, body: AsyncIterable<Uint8Array>, room: number): Promise<Part['files']> {
  let size = 0;
  const bounded = observed(body, (chunk) => {
    size += chunk.length;
    if (size > room) throw tooLarge();
  });
  const { checked, finish } = checkingBatch(bounded);
  await writeStream(file, checked);
  return finish().map(({ entry, start }) => {
    if (entry.type === 'file' && !entry.stored) return { ...entry, start };
    throw new WharfError('invalid-batch', `${quote(entry.path)} is not a file with its bytes.`);
  });
}

/**
 * Replaces what the run has sent before, and returns how much room it may take. So a node first sends only what it has
 * found, which also stands if the files never arrive.
 */
export async function receivePartialOutput(
  services: TransferServices,
  sender: Task,
  { attempt, item, found }: Pick<Part, 'item' | 'found'> & { attempt: number },
  body: AsyncIterable<Uint8Array>,
): Promise<{ room: number }> {
  const { catalog, home } = services;
  const over = new WharfError('wrong-state', `Attempt ${attempt} of task ${sender.id} is over.`);
  if (sender.attempt !== attempt) throw over;
  const { plan, leaderId, ownerId } = sender;
  const task = plan.carries && leaderId ? { id: leaderId, attempt: plan.carries.attempt, ownerId } : sender;
  const isOther = (part: Part): boolean => part.item !== item;
  const allowed = await roomFor(services, catalog, task, (await readParts(home, task)).filter(isOther));
  const room = Math.max(0, Math.min(allowed, Math.floor((await stagingRoom(services)).free / 2)));
  const [folder, batch] = [folderOfParts(home, task), newId()];

  async function record(tx: Db, part: Part): Promise<Part | undefined> {
    const parts = await readParts(home, task);
    const others = parts.filter(isOther);
    // Others may have taken the room meanwhile.
    if (part.batch && roomTakenBy(keptOf([part])) > (await roomFor(services, tx, task, others))) throw tooLarge();
    const isListed = others.length < LIMITS.itemsWithPartialOutput;
    const partialOutput = summaryOf([...others, isListed ? part : { ...part, found: null }]);
    const isWanted = sql`${isLive(task)} and not cancel_requested`;
    if (!(await updateOperation(tx, task.id, { outcome: withOutcome({ partialOutput }) }, isWanted))) throw over;
    if (isListed) await writeFileDurably(join(folder, `${item}.json`), JSON.stringify(part));
    return parts.find((earlier) => !isOther(earlier));
  }

  await new StagingArea(home, task.id).create(subfolderOf(task));
  let isNeeded = false;
  try {
    const files = await stageFiles(join(folder, batch), body, room);
    const part = { item, found, files, batch: files.length > 0 ? batch : undefined };
    const replaced = await withLock(catalog, 'partial outputs', (tx) => record(tx, part));
    isNeeded = files.length > 0;
    await removeBatch(home, task, replaced?.batch);
    return { room };
  } finally {
    if (!isNeeded) await removeBatch(home, task, batch);
  }
}
