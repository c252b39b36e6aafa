import { and, eq, isNotNull, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import type { DeletedObject } from '../../model/people/users.js';
import { type Db, fromNow } from '../db/connection.js';
import { newestFirst, type Page, type PageRequest } from '../db/paging.js';
import { objects } from '../db/schema/objects.js';
import { isNamed, type ObjectRow, roleOnObject } from '../people/access.js';
import { changeObject, logChange } from './change.js';
import { getObject, updateObject } from './objects.js';
import type { ObjectServices } from './services.js';
import { manageObject } from './sharing.js';
import { snapshotsOf } from './snapshots.js';

export function managedBy(db: Db, principal: UserPrincipal, condition: SQL | undefined) {
  return db
    .select()
    .from(objects)
    .where(and(condition, sql`${roleOnObject(principal)} >= 'MANAGER'`));
}

function present({ id, metadata, deletedAt, purgeAt }: ObjectRow): DeletedObject {
  return {
    id,
    title: metadata.title,
    deletedAt: deletedAt?.toISOString() ?? '',
    purgeAt: purgeAt?.toISOString() ?? '',
  };
}

export function listDeleted(db: Db, principal: UserPrincipal, page: PageRequest): Promise<Page<DeletedObject>> {
  return newestFirst(objects.position, page, present, (isAhead) =>
    managedBy(db, principal, and(isNotNull(objects.purgeAt), isAhead)),
  );
}

export async function deleteObject(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
  keepMs: number,
): Promise<DeletedObject> {
  const [managed] = await managedBy(services.catalog, principal, isNamed(reference));
  if (managed?.deletedAt) return present(managed);
  return manageObject(services, principal, reference, async (tx, { object }) => {
    const { id } = object;
    if (object.closingBy)
      throw new WharfError('wrong-state', `Object ${id} is being published by operation ${object.closingBy}.`);
    if ((await snapshotsOf(tx, id)).some(({ publishedAt }) => publishedAt))
      throw new WharfError('wrong-state', `Object ${id} is published, and so cannot be deleted.`);
    await tx
      .update(objects)
      .set({ deletedAt: sql`now()`, purgeAt: fromNow(keepMs) })
      .where(eq(objects.id, id));
    const deleted = present(await getObject(tx, id));
    await logChange(tx, id, principal, 'DELETION', { purgeAt: deleted.purgeAt });
    return deleted;
  });
}

/** Returns the object's id. */
export async function restoreObject(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
): Promise<string> {
  async function find(db: Db): Promise<ObjectRow> {
    const [managed] = await managedBy(db, principal, isNamed(reference));
    if (managed) return managed;
    throw new WharfError(
      'not-found',
      `There is no object ${quote(reference)} that you may restore. It may have been purged.`,
    );
  }
  const { id } = await find(services.catalog);
  await changeObject(services, id, async (tx) => {
    if (!(await find(tx)).deletedAt) return;
    await updateObject(tx, id, { deletedAt: null, purgeAt: null });
    await logChange(tx, id, principal, 'RESTORATION', {});
  });
  return id;
}
