import { and, gt, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { ErasurePlan } from '../../../model/plans.js';
import type { ErasurePreview } from '../../../model/storage/erasures.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { objects } from '../../db/schema/objects.js';
import { managedBy } from '../../objects/deletion.js';
import { checkHoldsData } from '../../objects/state.js';
import type { NewOperation } from '../../operations/operations.js';
import { accessTo, isNamed, type ObjectRow } from '../../people/access.js';
import { previewSelection, remainsOf } from './preview.js';
import { checkNamesFound, selectErased } from './selection.js';

type Wanted = Pick<ErasurePlan, 'paths' | 'identical'>;

/** A deleted object still has its files, so it can be erased too. */
async function erasableObject(db: Db, user: UserPrincipal, reference: string): Promise<ObjectRow> {
  const [deleted] = await managedBy(
    db,
    user,
    and(isNamed(reference), gt(objects.head, 0), sql`deleted_at is not null`),
  );
  const object = deleted ?? (await accessTo(db, user, reference, 'MANAGER')).object;
  checkHoldsData(object);
  if (!object.closingBy) return object;
  const advice = `Let that end, or stop it with "wharf cancel ${object.closingBy}".`;
  throw new WharfError('wrong-state', `Object ${object.id} is being published. ${advice}`);
}

/** Makes the selection in a transaction, and says what it comes to. */
export async function chooseErased(
  tx: Db,
  user: UserPrincipal,
  reference: string,
  { paths, identical }: Wanted,
): Promise<{ object: ObjectRow; preview: ErasurePreview }> {
  const object = await erasableObject(tx, user, reference);
  await selectErased(tx, object, { paths, identical });
  await checkNamesFound(tx, object.id);
  return { object, preview: await previewSelection(tx, user, object, !paths) };
}

export function checkMayErase({ allowed, object, snapshots, seal }: ErasurePreview, agreed = seal): void {
  if (agreed !== seal)
    throw new WharfError(
      'object-changed',
      'The object has changed since you saw what would go, so nothing was erased. Look at it again.',
    );
  if (allowed) return;
  const { number } = snapshots.find(({ published }) => published) ?? {};
  throw new WharfError(
    'forbidden',
    `Snapshot ${number} of object ${object} has published these files, so only an administrator may erase them.`,
  );
}

export function previewErasure(
  catalog: Catalog,
  user: UserPrincipal,
  reference: string,
  wanted: Wanted,
): Promise<ErasurePreview> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`set transaction isolation level repeatable read`);
    return (await chooseErased(tx, user, reference, wanted)).preview;
  });
}

export async function planErasure(
  catalog: Catalog,
  user: UserPrincipal,
  reference: string,
  request: Omit<ErasurePlan, 'object'>,
): Promise<NewOperation<'erasure'>> {
  const preview = await previewErasure(catalog, user, reference, request);
  checkMayErase(preview, request.seal);
  const { object, whole } = preview;
  // It names no path, since Temporal keeps it too.
  const summary = `Erase ${whole ? '' : 'files of '}object ${object}`;
  const plan = { object, ...request };
  return { kind: 'erasure', ownerId: user.id, objectId: object, summary, plan, outcome: remainsOf(preview) };
}
