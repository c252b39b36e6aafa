import { WharfError } from '../../lib/errors.js';
import type { OperationKind } from '../../model/operations/phases.js';
import { isAdministrator, type Principal } from '../../model/people/roles.js';
import type { Db } from '../db/connection.js';
import { operationFor } from '../people/access.js';
import { checkMayWrite } from '../people/admission.js';
import { asKind, isKind, type OperationOf, type OperationRow } from './operations.js';

/** A task's transfers are its node's alone, or its provenance could be false. */
export function checkMayUse(principal: Principal, { id, kind, parentId }: OperationRow): void {
  if (!parentId || principal.type === 'node') return;
  throw new WharfError(
    'forbidden',
    `The ${kind} ${id} serves task ${parentId}, and only its node may use it. To stop it, cancel the task.`,
  );
}

/** A depositor only follows what another's rule has started. */
export function isOwn(principal: Principal, { ownerId }: OperationRow): boolean {
  return principal.type !== 'user' || principal.id === ownerId || isAdministrator(principal);
}

export function checkIsOwn(principal: Principal, row: OperationRow): void {
  if (isOwn(principal, row)) return;
  throw new WharfError(
    'forbidden',
    `A rule has started operation ${row.id}. Only the manager who added that rule may retry or cancel it.`,
  );
}

/** A read-only token may steer a download, but not one that the server writes to a folder. */
export function checkMaySteer(principal: Principal, row: OperationRow): void {
  checkIsOwn(principal, row);
  if (!isKind(row, 'download') || row.plan.sharedFolder || row.plan.deliverTo) checkMayWrite(principal);
}

/** An operation that the caller may work on. */
export async function operationToUse<Kind extends OperationKind>(
  db: Db,
  principal: Principal,
  id: string,
  kind: Kind,
): Promise<OperationOf<Kind>> {
  const row = asKind(await operationFor(db, principal, id), kind);
  checkMayUse(principal, row);
  return row;
}
