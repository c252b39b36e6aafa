import { WharfError } from '../../lib/errors.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { accessTo, type ObjectRow } from '../people/access.js';
import { changeObject, logChange } from './change.js';
import { getObject, updateObject } from './objects.js';
import type { ObjectServices } from './services.js';

export function checkHoldsData({ id, kind }: ObjectRow): void {
  if (kind === 'app') throw new WharfError('wrong-state', `Object ${id} holds an app, which never changes.`);
}

export function underReview({ id, closingBy }: ObjectRow): WharfError {
  return new WharfError(
    'object-closed',
    `Object ${id} awaits review, and is read-only. "wharf cancel ${closingBy}" takes it back.`,
  );
}

export function checkOpen(object: ObjectRow): void {
  checkHoldsData(object);
  if (object.state === 'open') return;
  if (object.state === 'tobeclosed') throw underReview(object);
  const advice = `Run "wharf reopen ${object.id}" first; its snapshots will stay as they are.`;
  throw new WharfError('object-closed', `Object ${object.id} is closed. ${advice}`);
}

/** Returns the object's id. */
export async function reopenObject(services: ObjectServices, actor: UserPrincipal, reference: string): Promise<string> {
  const { id } = (await accessTo(services.catalog, actor, reference, 'MANAGER')).object;
  await changeObject(services, id, async (tx) => {
    const object = await getObject(tx, id);
    checkHoldsData(object);
    if (object.state === 'open') return;
    if (object.state === 'tobeclosed') throw underReview(object);
    await updateObject(tx, id, { state: 'open', closingBy: null });
    await logChange(tx, id, actor, 'REOPENING', {});
  });
  return id;
}
