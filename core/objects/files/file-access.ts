import { sql } from 'drizzle-orm';
import { systemCode, WharfError } from '../../../lib/errors.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Catalog, type Db, rows } from '../../db/connection.js';
import { isNamed } from '../../people/access.js';
import { readableTree } from '../choices.js';
import { readEntries } from './trees.js';

// The access rule for files: what `access.ts` grants, and failing that what an administrator's rules open.

type Opening = { object: string; version: number; revision: number; rules: string[] };

/** The rules that apply to a view of an object's newest version. Undefined where nothing of the object may be opened. */
export async function findOpening(db: Db, reference: string, view: string): Promise<Opening | undefined> {
  const [found] = await rows<Opening>(
    db,
    sql`select id as object, head as version, revision,
        array(select id from open_rules where coalesce(view, ${view}) = ${view}
          and coalesce(group_id, objects.group_id) = objects.group_id order by position) as rules
      from objects where ${isNamed(reference)} and kind = 'data' and deleted_at is null
        and not exists (select from snapshots where object_id = objects.id
          and (embargoed_until is not null or (withdrawn_at is not null and version = objects.head)))`,
  );
  return found;
}

/** Rules apply to the newest version alone, so that replacing a file also withdraws it. */
async function openedTree(catalog: Catalog, reference: string, choice: TreeChoice): Promise<TreeRef | undefined> {
  const view = choice.view ?? DEFAULT_VIEW;
  const found = await findOpening(catalog, reference, view);
  if (!found?.rules.length || choice.snapshot || (choice.version ?? found.version) !== found.version) return undefined;
  const { object, version, ...opened } = found;
  const tree = { object, version, view, opened };
  // An object in which nothing is opened must look like none at all.
  return (await readEntries(catalog, tree, { limit: 1 })).length > 0 ? tree : undefined;
}

/** The tree that a choice means, narrowed to the files that the principal may read. */
export async function readableFiles(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  choice: TreeChoice,
): Promise<TreeRef> {
  try {
    return await readableTree(catalog, principal, reference, choice);
  } catch (error) {
    const opened = systemCode(error) === 'not-found' && (await openedTree(catalog, reference, choice));
    if (opened) return opened;
    throw error;
  }
}

/** Throws unless the principal may still read all that was chosen earlier. */
export async function checkStillReadable(catalog: Catalog, principal: Principal, tree: TreeRef): Promise<void> {
  const { opened } = await readableFiles(catalog, principal, tree.object, tree);
  if (!opened) return;
  if (tree.opened?.revision === opened.revision && tree.opened.rules.every((id) => opened.rules.includes(id))) return;
  throw new WharfError('not-found', `What you may read of object ${tree.object} has changed. Start a new download.`);
}
