import { WharfError } from '../../../lib/errors.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import type { NewOperation } from '../../operations/operations.js';
import { accessTo } from '../../people/access.js';

/** Of one object or, without one, of everything. */
export async function planVerification(db: Db, user: UserPrincipal, reference?: string): Promise<NewOperation> {
  if (!reference && !isAdministrator(user))
    throw new WharfError('forbidden', 'Verifying everything is for administrators. Name an object.');
  const object = reference ? (await accessTo(db, user, reference, 'MANAGER')).object : undefined;
  const summary = `Verify ${object?.metadata.title ?? 'everything'}`;
  return { kind: 'verification', ownerId: user.id, objectId: object?.id, summary, plan: { object: object?.id } };
}
