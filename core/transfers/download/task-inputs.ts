// A node that keeps inputs first lists one, and then asks for the files that it lacks. Nothing is staged for either.

import { buffer } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import { batchHeader } from '../../../client/batch.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { TaskInput } from '../../../model/operations/recipes.js';
import type { Listed, WantedFiles } from '../../../model/tasks/input-cache.js';
import { RESUMABLE_BYTES } from '../../../model/transfers/transfers.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { keyOfPath, type StoredEntry, selectEntries } from '../../objects/files/trees.js';
import type { OperationOf } from '../../operations/operations.js';
import { checkInputsReadable } from '../../tasks/plan-task.js';
import type { TransferServices } from '../services.js';
import { Outgoing } from './outgoing.js';
import { toBatchEntry } from './parts.js';
import type { OutgoingMember } from './scratch.js';

/** An entry under the path that it gets on the node. */
export type PlacedEntry = StoredEntry & { source?: string };

/** Inputs are numbered from 1. It throws unless the task's owner may still read them all. */
export async function readableInput(db: Db, task: OperationOf<'task'>, number: number): Promise<TaskInput> {
  const { inputs } = task.plan.recipe;
  const input = inputs[number - 1];
  if (!input) throw new WharfError('not-found', `Task ${task.id} has no input ${number}.`);
  await checkInputsReadable(db, task, inputs);
  return input;
}

function toListed(entry: PlacedEntry): Listed {
  const { path, source } = entry;
  const mtime = entry.mtime ?? undefined;
  if (entry.url !== null) return { type: 'reference', path, source };
  if (entry.sha256 === null) return { type: 'folder', path, mtime };
  const { size, sha256, executable } = entry;
  return { type: 'file', path, source, size, sha256, mtime, executable };
}

/** A line of JSON for each entry but the first `skip`. */
export async function* listingOf(pages: AsyncIterable<PlacedEntry[]>, skip: number): AsyncGenerator<Uint8Array> {
  let count = 0;
  for await (const page of pages) {
    const lines = page.filter(() => ++count > skip).map((entry) => `${JSON.stringify(toListed(entry))}\n`);
    if (lines.length > 0) yield Buffer.from(lines.join(''));
  }
}

export async function* inBatch(member: OutgoingMember): AsyncGenerator<Uint8Array> {
  const header = Buffer.from(batchHeader(toBatchEntry(member)));
  const { content } = member;
  // Read before its line, so that a node that comes back for a damaged file is told of the damage.
  if (content && content.size < RESUMABLE_BYTES) yield Buffer.concat([header, await buffer(content.bytes())]);
  else {
    yield header;
    if (content) yield* content.bytes();
  }
}

async function* entriesNamed(db: Db, input: TaskInput, files: WantedFiles['files']): AsyncGenerator<StoredEntry[]> {
  const keys = files.map(({ path, source = path }) => keyOfPath(source));
  const found = await rows<StoredEntry>(db, sql`${selectEntries(input)} and ${isAnyOf(sql`key`, keys)}`);
  const byPath = new Map(found.map((entry) => [entry.path, entry]));
  yield files.map(({ path, source = path }) => {
    const entry = byPath.get(source);
    if (entry) return { ...entry, path };
    throw new WharfError('not-found', `Version ${input.version} of object ${input.object} has no ${quote(source)}.`);
  });
}

/** Some files of an input as one batch, in the order given. */
export async function* batchOfFiles(
  services: TransferServices,
  input: TaskInput,
  files: WantedFiles['files'],
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const { object, version, view } = input;
  const outgoing = new Outgoing(services, { object, version, view }, signal);
  try {
    for await (const member of outgoing.members(entriesNamed(services.catalog, input, files))) {
      // A node asks here for a large file only once that has arrived damaged. This finds out why before a byte is sent.
      if (member.content && member.content.size >= RESUMABLE_BYTES) {
        (await outgoing.reader()).beCareful();
        for await (const _ of member.content.bytes()) signal.throwIfAborted();
      }
      yield* inBatch(member);
    }
  } finally {
    await outgoing.close();
  }
}
