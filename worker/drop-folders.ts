import { isUtf8 } from 'node:buffer';
import { lstat, readdir, stat } from 'node:fs/promises';
import { eq, not, sql } from 'drizzle-orm';
import { only, rows, transaction } from '../core/db/connection.js';
import { operations } from '../core/db/schema/operations.js';
import { groups } from '../core/db/schema/people.js';
import { drops } from '../core/db/schema/transfers.js';
import type { GroupRow } from '../core/people/groups.js';
import { addDrop, clearDrop, DropFolder, endDropGrace, hasDropFolder } from '../core/transfers/folders/drop-folder.js';
import { Grace } from '../core/transfers/folders/grace.js';
import { totalsIfQuiet } from '../core/transfers/folders/recent-change.js';
import type { TransferServices } from '../core/transfers/services.js';
import { pauseFor } from '../lib/async/deadline.js';
import { eachApart } from '../lib/async/each-apart.js';
import { systemCode } from '../lib/errors.js';
import { unlessMissing } from '../lib/files/files.js';
import { newId } from '../lib/ids.js';

// Watches every group's ready/ folder. It polls, because notices of change do not cross network mounts.

/** Someone who copies into ready/, instead of moving, is given time to finish. */
const QUIET_MS = 2000;

/** The Unix group that each folder had at the last look. */
const unixGroups = new Map<string, number | undefined>();

/** The group's longest-standing manager or, failing that, the first administrator. */
async function ownerFor({ catalog }: TransferServices, group: GroupRow): Promise<string> {
  const query = sql`select id from users left join memberships on user_id = users.id and group_id = ${group.id}
    where least(coalesce(role, 'NO_ACCESS'), max_role) >= 'MANAGER' or max_role = 'ADMINISTRATOR'
    order by (role >= 'MANAGER') is not true, position limit 1`;
  return only(await rows<{ id: string }>(catalog, query)).id;
}

async function takeUp(services: TransferServices, group: GroupRow, rawName: Buffer): Promise<void> {
  const folder = new DropFolder(services, group.name);
  const name = rawName.toString();
  if (!isUtf8(rawName)) {
    const source = Buffer.concat([Buffer.from(`${folder.path('ready')}/`), rawName]);
    await folder.reject(source, name, newId(), 'Its name is not valid UTF-8. Rename it.');
    return;
  }
  const source = folder.path('ready', name);
  const totals = await totalsIfQuiet(source, Date.now() - QUIET_MS);
  if (!totals) return;
  const drop = { id: newId(), group, name, totals, ownerId: await ownerFor(services, group) };
  const added = await transaction(services.catalog, async (tx) => {
    const row = await addDrop(services, tx, drop);
    // An earlier ingest may have taken it away since the folder was listed.
    if (row) await lstat(source);
    return row;
  }).catch((error) => (systemCode(error) === 'ENOENT' ? undefined : Promise.reject(error)));
  if (added) await services.dispatcher.start(added);
}

async function visit(services: TransferServices, group: GroupRow): Promise<void> {
  const folder = new DropFolder(services, group.name);
  const gid = (await unlessMissing(stat(folder.root)))?.gid;
  const names = await unlessMissing(readdir(folder.path('ready'), 'buffer'));
  if (!names || gid !== unixGroups.get(folder.root)) {
    // Once for each change, so that a folder that cannot be given away is still served.
    unixGroups.set(folder.root, gid);
    await folder.create();
  }
  await eachApart(
    await Grace.endedIn(services.settings, folder.root),
    (grace) => endDropGrace(services, folder, grace),
    (error) => services.log.warn({ group: group.name, err: error }, 'Could not remove an archived drop'),
  );
  if (!names?.length) return;
  const known = await services.catalog.select().from(drops).where(eq(drops.groupName, group.name));
  const taken = new Set(known.map(({ name }) => name));
  await eachApart(
    // rsync and its like write under a dot name first.
    names.filter((name) => !taken.has(name.toString()) && !name.toString().startsWith('.')),
    (name) => takeUp(services, group, name),
    (error) => services.log.warn({ group: group.name, err: error }, 'Could not take up a drop'),
  );
}

export async function watchDropFoldersUntil(services: TransferServices, signal: AbortSignal): Promise<void> {
  const { catalog, settings, log } = services;
  const report = (error: unknown): void => log.warn({ err: error }, 'Could not attend to a drop folder');
  async function round(): Promise<void> {
    // A failure that a retry may mend keeps its staging area, and with it its place in ready/.
    const isOver = sql`done and expires_at is null and id in (select operation_id from drops)`;
    for (const operation of await catalog.select().from(operations).where(isOver))
      await clearDrop(services, operation).catch(report);
    for (const group of await catalog.select().from(groups).where(not(groups.personal))) {
      if (hasDropFolder(group)) await visit(services, group).catch(report);
    }
  }
  while (!signal.aborted && settings.accessPoints.includes('drop-folder')) {
    await round().catch(report);
    await pauseFor(settings.reconcileIntervalMs, signal);
  }
}
