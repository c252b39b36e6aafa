// `wharf push`. The local changes are checked against the newest version, which is then the ingest's base, so that the
// server refuses whatever comes between the check and the new version.
import { statSync } from 'node:fs';
import { OperationFailed, type WharfClient } from '../../../client/client.js';
import { type LocalEntry, type LocalTree, reading } from '../../../client/scan.js';
import { sendTree } from '../../../client/send-tree.js';
import { messageOf, systemCode, WharfError } from '../../../lib/errors.js';
import { formatMtime } from '../../../lib/files/file-times.js';
import { sha256Of } from '../../../lib/ids.js';
import { LIMITS } from '../../../lib/limits.js';
import { countOf } from '../../../lib/quantities.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import type { Operation, Warning } from '../../../model/operations/operations.js';
import { progressDisplay, say } from '../../output.js';
import { succeeded } from '../../waiting.js';
import { confirmRemoval, MANY_FILES, WRONG_FOLDER } from '../changes.js';
import { transfer } from '../transfer.js';
import { conflictOver, indented, refusalOver } from './conflicts.js';
import type { PushPlan } from './push-plan.js';
import { hasBytes } from './states.js';
import type { Intent, WorkingCopy } from './working-copy.js';

/** So many of the longest paths fit into one request. */
const PATHS_IN_REQUEST = 1000;

export interface PushOptions {
  message?: string;
  yes?: boolean;
  restoreErased?: boolean;
}

/** The copy is at the new version only if it was at the one before, and nobody else's came between. */
function advance({ base }: WorkingCopy, from: number, { version, unchanged }: Operation): void {
  base.newest = Math.max(base.newest, version ?? from);
  if (base.version === from && version === (unchanged ? from : from + 1)) base.version = version;
}

/** Waits for a push that was cut off after its commit, and records it. Returns its ingest, also where that is still open. */
export async function finishInterruptedPush(client: WharfClient, copy: WorkingCopy): Promise<Operation | undefined> {
  const note = copy.readNote('pushing');
  if (!note) return undefined;
  let ingest = await client.getOperation(note.operation).catch((error) => {
    if (systemCode(error) !== 'not-found') throw error;
  });
  if (ingest && !ingest.committed && !ingest.done) return ingest;
  if (ingest && !ingest.done) ingest = await client.wait(ingest.id, progressDisplay().onUpdate);
  if (ingest?.state === 'SUCCESSFUL') {
    say(`An earlier push has finished as version ${ingest.version}.`);
    for (const [path, state] of note.intent) copy.agree(path, state);
    advance(copy, note.base, ingest);
    await copy.save();
  } else if (ingest) await abandon(client, ingest);
  copy.removeNote('pushing');
  return ingest?.state === 'SUCCESSFUL' ? ingest : undefined;
}

/** Its files are all still in the copy. If the server does not take the request, they expire there. */
export async function abandon(client: WharfClient, { id }: Operation): Promise<void> {
  await client.cancel(id).catch(() => undefined);
}

export async function confirmLoss(
  copy: WorkingCopy,
  { id, version, files }: DigitalObject,
  { lost, changes }: PushPlan,
): Promise<void> {
  const held = lost >= MANY_FILES ? [...copy.base.paths.values()].filter(hasBytes).length : files;
  if (lost <= Math.min(files, held) / 2) return;
  const whole =
    lost > files / 2
      ? `${countOf(files, 'file')} of object ${id}`
      : `${countOf(held, 'file')} that this copy has of object ${id}`;
  const loss = `This push would remove ${lost.toLocaleString('en')} of the ${whole}. ${WRONG_FOLDER}`;
  const undoing = '"wharf pull --take-theirs --only FOLDER" brings them back.';
  await confirmRemoval(`${loss} ${undoing}`, { object: id, version, changes });
}

function treeToSend({ root }: WorkingCopy, { send }: PushPlan, warnings: Warning[]): LocalTree {
  const totals = { files: 0, bytes: 0 };
  const entries = send.map(([path, { kind, sha256, size }]): LocalEntry => {
    const source = `${root}/${path}`;
    const mtime = formatMtime(reading(source, () => statSync(source, { bigint: true })).mtimeNs);
    if (kind === 'folder') return { type: 'folder', path, mtime };
    totals.files += 1;
    totals.bytes += size;
    return { type: 'file', path, source, size, sha256, mtime, executable: kind === 'executable' };
  });
  return { entries, totals, warnings };
}

function* inPages<Item>(items: Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** Bytes that came from the object, and that it no longer stores, have been erased. */
async function refuseErased(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  ingest: Operation,
  { send }: PushPlan,
): Promise<void> {
  const once = copy.digestsEverShared();
  const suspects = send.filter(([, { sha256, size }]) => size > 0 && once.has(sha256));
  const erased: string[] = [];
  for (const page of inPages(suspects, LIMITS.entriesInBatch)) {
    const stored = await client.storedDigests(
      ingest.id,
      page.map(([, { sha256 }]) => sha256),
    );
    erased.push(...page.flatMap(([path, { sha256 }]) => (stored.has(sha256) ? [] : path)));
  }
  if (erased.length === 0) return;
  const advice =
    'Delete them here, and any that you have edited, which are not recognised. If they are to come back, add --restore-erased.';
  const cause = 'Nothing was pushed, since these files hold what was erased from the object:';
  throw refusalOver(erased.sort(), [cause, ...indented(erased), advice], object);
}

/** An erasure makes no version, so the ingest's base does not show it. One that comes later takes its bytes from the ingest. */
async function checkNoNewErasure(client: WharfClient, { id, erasures = [] }: DigitalObject): Promise<void> {
  if (((await client.getObject(id)).erasures?.length ?? 0) === erasures.length) return;
  const advice = 'Pull, and then push again.';
  throw new WharfError('conflict', `Nothing was pushed, since files were erased from the object meanwhile. ${advice}`);
}

async function begin(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  plan: PushPlan,
  tree: LocalTree,
  message?: string,
  open?: Operation,
): Promise<{ ingest: Operation; base: number }> {
  // Removals cannot be taken back from an ingest, and after a pull its base is too old.
  const fingerprint = sha256Of(JSON.stringify([plan.remove, message, copy.base.version]));
  const note = copy.readNote('pushing');
  const earlier = open && note?.fingerprint === fingerprint ? { ingest: open, base: note.base } : undefined;
  if (earlier) say(`Carrying on ingest ${earlier.ingest.id}.`);
  else if (open) await abandon(client, open);
  const { id, view, version: base } = object;
  const request = { object: id, view, base, message, onlyIfChanged: true, bag: false, expected: tree.totals };
  const begun = earlier ?? { ingest: await client.startIngest(request), base };
  const intent: Intent = Array.from(plan.mine, ([path, state]) => [path, state ?? null]);
  await copy.writeNote('pushing', { operation: begun.ingest.id, base: begun.base, fingerprint, intent });
  return begun;
}

/** Makes the version. `open` is the ingest of an earlier call. The caller records the result, and removes the note. */
export async function sendPush(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  plan: PushPlan,
  { message, restoreErased, open, warnings }: PushOptions & { open?: Operation; warnings: Warning[] },
): Promise<Operation> {
  const tree = treeToSend(copy, plan, warnings);
  const { ingest, base } = await begin(client, copy, object, plan, tree, message, open);
  const journal = { close: async () => copy.removeNote('pushing') };
  try {
    const committed = await transfer(client, ingest, journal, async (sender) => {
      if (object.erasures?.length && !restoreErased) await refuseErased(sender, copy, object, ingest, plan);
      await sender.admitted(ingest, progressDisplay().onUpdate);
      for (const remove of inPages(plan.remove, PATHS_IN_REQUEST)) await sender.api.editIngest(ingest.id, { remove });
      const beforeCommit = (): Promise<void> => checkNoNewErasure(sender, object);
      return sendTree(sender, ingest, tree, { resume: ingest === open, beforeCommit, ...progressDisplay() });
    });
    const done = await succeeded(client, committed);
    advance(copy, base, done);
    return done;
  } catch (error) {
    if (error instanceof OperationFailed && error.code === 'conflict') {
      await abandon(client, ingest);
      await journal.close();
      throw conflictOver('push', error.operation.conflicts ?? [], object);
    }
    if (systemCode(error) !== 'digest-mismatch') throw error;
    throw new WharfError(
      'digest-mismatch',
      `${messageOf(error)} If it was being written to, push again once it is complete.`,
    );
  }
}
