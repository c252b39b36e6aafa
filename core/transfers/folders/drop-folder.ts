import { chown, lstat, mkdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { and, eq, sql } from 'drizzle-orm';
import type { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import {
  changeGroup,
  exists,
  removeTree,
  syncPath,
  unlessMissing,
  writeFileDurably,
} from '../../../lib/files/files.js';
import { checkNameEncoding } from '../../../lib/packages/members.js';
import { quote } from '../../../lib/paths.js';
import { type Principal, USERS, type UserPrincipal } from '../../../model/people/roles.js';
import type { DropRequest } from '../../../model/transfers/requests.js';
import { type Db, transaction } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { drops } from '../../db/schema/transfers.js';
import type { OperationRow } from '../../operations/operations.js';
import { addOperation, findOperation, isKind, updateOperation, withOutcome } from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { type GroupRow, groupFor } from '../../people/groups.js';
import { checkAccessPoint } from '../../settings/settings.js';
import { type Drop, planDrop } from '../ingest/plan-ingest.js';
import { lockOfIngest } from '../ingest/staged-entries.js';
import { lackOfRoom } from '../room.js';
import type { TransferServices } from '../services.js';
import { archivedOf, findUnarchived, removeArchived, type Unarchived } from './collected.js';
import { Grace } from './grace.js';
import { totalsIfQuiet } from './recent-change.js';
import { GROUP_WRITABLE, makeFolderWithMode } from './shared-folder.js';

// What is in ready/ stays there until its ingest has ended. A row in `drops` says meanwhile that it has one.

export const OPEN_FOLDERS = ['incoming', 'ready', 'rejected', 'outgoing'] as const;

/** A group's folder below the drop folder. */
export class DropFolder {
  readonly root: string;

  constructor({ settings, home }: Pick<TransferServices, 'settings' | 'home'>, groupName: string) {
    this.root = join(settings.dropFolder ?? home.drop, groupName);
  }

  /** `.work` is the server's own, for what is on its way out of ready/ or into outgoing/. */
  path(folder: (typeof OPEN_FOLDERS)[number] | '.work', ...names: string[]): string {
    return join(this.root, folder, ...names);
  }

  /**
   * The Unix group of `root` is that of those who may move this group's bytes. The operator sets it, and it is passed on
   * to the folders that still have the group that all start with, or the one that was passed on last, which .work/ keeps.
   */
  async create(): Promise<void> {
    await mkdir(dirname(this.root), { recursive: true });
    await makeFolderWithMode(this.root, 0o2750);
    await makeFolderWithMode(this.path('.work'), 0o700);
    for (const folder of OPEN_FOLDERS) await makeFolderWithMode(this.path(folder), GROUP_WRITABLE);
    const [own, above, last] = await Promise.all([stat(this.root), stat(dirname(this.root)), stat(this.path('.work'))]);
    const common = [above.gid, process.getegid?.()];
    if (common.includes(own.gid)) return;
    for (const folder of OPEN_FOLDERS) {
      const { gid } = await stat(this.path(folder));
      if (gid !== own.gid && [...common, last.gid].includes(gid)) await changeGroup(this.path(folder), own.gid);
    }
    if (last.gid !== own.gid) await chown(this.path('.work'), -1, own.gid);
  }

  /** Moves something that was refused to rejected/, under a free name, and says why beside it. Returns that name. */
  async reject(source: string | Buffer, name: string, id: string, reason: string): Promise<string> {
    const isFree = async (candidate: string): Promise<boolean> =>
      !(await lstat(this.path('rejected', candidate)).catch(() => undefined));
    const fits = Buffer.byteLength(name) <= 200;
    const isUsable = fits && (await isFree(name)) && (await isFree(`${name}.txt`));
    const free = isUsable ? name : `${id}${fits ? `-${name}` : ''}`;
    const target = this.path('rejected', free);
    await rm(`${target}.txt`, { force: true });
    await writeFile(`${target}.txt`, `${quote(name)} is rejected.\n\n${reason}\n`, { flag: 'wx' });
    await rename(source, target);
    return free;
  }
}

export function hasDropFolder(group: Pick<GroupRow, 'personal' | 'unitId'>): boolean {
  return !group.personal && group.unitId !== null;
}

/** The group's drop folder, for one of its members. */
export async function dropGroupFor(services: TransferServices, principal: Principal, name: string): Promise<GroupRow> {
  checkAccessPoint(services.settings, 'drop-folder');
  const group = await groupFor(services.catalog, principal, name, 'MEMBER');
  if (hasDropFolder(group)) return group;
  throw new WharfError('not-found', `${group.name} has no drop folder. Personal groups and ${USERS} have none.`);
}

/** Makes the ingest for a name in ready/. Undefined if that name has one. Call it in a transaction. */
export async function addDrop(services: TransferServices, tx: Db, drop: Drop): Promise<OperationRow | undefined> {
  const { id, group, name, totals } = drop;
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`drop ${group.name}/${name}`}, 0))`);
  if (await tx.$count(drops, and(eq(drops.groupName, group.name), eq(drops.name, name)))) return undefined;
  // What can never fit is not held back, but fails with that reason.
  const waitingFor = await lackOfRoom(services, totals?.bytes ?? 0).catch(() => null);
  const row = await addOperation(tx, id, { ...planDrop(drop), waitingFor }, services.settings.stagingTtlMs);
  await tx.insert(drops).values({ groupName: group.name, name, operationId: id });
  return row;
}

/** Moves something from a group's incoming/ to ready/, and starts its ingest. `idToCreate` is called once it is allowed. */
export async function ingestDrop(
  services: TransferServices,
  user: UserPrincipal,
  groupName: string,
  request: z.output<typeof DropRequest>,
  idToCreate: () => Promise<string>,
): Promise<OperationRow> {
  const { name, unpack, bag, nameEncoding, references, ...metadata } = request;
  const group = await dropGroupFor(services, user, groupName);
  checkNameEncoding(nameEncoding);
  const [id, folder] = [await idToCreate(), new DropFolder(services, group.name)];
  const [from, to] = [folder.path('incoming', name), folder.path('ready', name)];
  async function add(tx: Db): Promise<OperationRow> {
    await folder.create();
    if (!(await unlessMissing(lstat(from))))
      throw new WharfError('not-found', `There is no ${quote(name)} in ${group.name}/incoming/.`);
    const plan = { metadata, unpack, bag, nameEncoding, references };
    const totals = await totalsIfQuiet(from, Number.POSITIVE_INFINITY);
    const added = await addDrop(services, tx, { id, group, name, ownerId: user.id, totals, plan });
    if (!added || (await unlessMissing(lstat(to)))) {
      throw new WharfError(
        'already-exists',
        `${group.name}/ready/ has a ${quote(name)} already. Wait until that is ingested.`,
      );
    }
    await rename(from, to);
    return added;
  }
  const row = (await findOperation(services.catalog, id)) ?? (await transaction(services.catalog, add));
  if (!row.done) tellTemporal(services, 'start', row);
  return row;
}

export function dropOf(row: OperationRow): { group: string; name: string } | undefined {
  return isKind(row, 'ingest') && row.plan.change === 'drop' ? row.plan.drop : undefined;
}

function reasonToKeep({ id, resultStored, objectId, error }: OperationRow, { paths, more }: Unarchived): string {
  if (!resultStored) return `${error?.message ?? 'Its ingest was cancelled.'}\n\nThe operation was ${id}.`;
  const advice = 'Finish writing in incoming/, then move it to ready/.';
  const lacking = [...paths.map(quote), ...(more ? ['and more'] : [])].join('\n');
  return `It changed while it was ingested, or afterwards. Object ${objectId} has it as it was before the change. ${advice}\n\nNot archived:\n${lacking}`;
}

async function putInRejected(
  tx: Db,
  folder: DropFolder,
  ingest: OperationRow,
  source: string,
  left: Unarchived,
): Promise<void> {
  const { group, name = ingest.id } = dropOf(ingest) ?? {};
  const free = await folder.reject(source, name, ingest.id, reasonToKeep(ingest, left));
  const handedBack = { ...left, folder: `${group}/rejected/${free}`, until: null };
  await updateOperation(tx, ingest.id, { outcome: withOutcome({ handedBack }) });
}

/** Moves the files that were written to after all to rejected/. */
export function endDropGrace({ catalog }: TransferServices, folder: DropFolder, grace: Grace): Promise<void> {
  return withLock(catalog, lockOfIngest(grace.ingest), async (tx) => {
    const ingest = await findOperation(tx, grace.ingest);
    if (!ingest?.done) return;
    await grace.end(async (changed) => {
      // Only the folders are the server's own.
      await changeGroup(changed, (await stat(folder.path('rejected'))).gid).catch(() => undefined);
      await putInRejected(tx, folder, ingest, changed, await findUnarchived(changed, new Map()));
    });
  });
}

/** Takes an ingest's source out of ready/: for good if it is in the archive as it is, and otherwise to rejected/. */
export async function clearDrop(
  services: TransferServices,
  operation: OperationRow,
  signal?: AbortSignal,
): Promise<void> {
  const { id } = operation;
  const drop = dropOf(operation);
  if (!drop) return;
  const folder = new DropFolder(services, drop.group);
  const [aside, taken] = [folder.path('.work', id), folder.path('.work', id, drop.name)];
  /** Gives what is not archived, if there is any. */
  async function removeIfArchived(): Promise<Unarchived | undefined> {
    const archived = await archivedOf(services.home, operation, taken);
    let left = await findUnarchived(taken, archived, signal);
    if (!operation.resultStored || left.paths.length > 0) return left;
    await removeArchived(taken, archived, { grace: new Grace(services.settings, folder.root, id), signal });
    // Its writer may have gone on meanwhile.
    left = await findUnarchived(taken, archived, signal);
    return left.paths.length > 0 ? left : undefined;
  }
  await transaction(services.catalog, async (tx) => {
    const [own] = await tx.select().from(drops).where(eq(drops.operationId, id)).for('update');
    if (!own) return;
    await folder.create();
    // The mark says that ready/ has been dealt with, so that a repetition leaves a newcomer of the same name alone.
    const mark = folder.path('.work', id, '.taken');
    await mkdir(aside, { recursive: true });
    const isAside = (): Promise<unknown> => unlessMissing(lstat(taken));
    if (!(await exists(mark)) && !(await isAside()))
      await unlessMissing(rename(folder.path('ready', drop.name), taken));
    await syncPath(folder.path('ready'));
    await writeFileDurably(mark, '');
    const left = (await isAside()) ? await removeIfArchived() : undefined;
    if (left) await putInRejected(tx, folder, operation, taken, left);
    await tx.delete(drops).where(eq(drops.operationId, id));
  });
  await removeTree(aside);
}
