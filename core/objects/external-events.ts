import type { AuditEvent, ExternalEventRequest } from '../../model/people/audit.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { accessTo } from '../people/access.js';
import { presentEvent } from '../people/audit/event-queries.js';
import { findEvent } from '../people/audit/events.js';
import { changeObject, logChange } from './change.js';
import type { ObjectServices } from './services.js';

/** Logs an event that a client says has happened to an object. */
export async function reportEvent(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
  { type, details = {} }: ExternalEventRequest,
  idToCreate: () => Promise<string>,
): Promise<AuditEvent> {
  const { object } = await accessTo(services.catalog, principal, reference, 'MEMBER');
  const id = await idToCreate();
  const event = await changeObject(services, object.id, async (tx) => {
    // The right, or the object, may have gone during the wait for its lock.
    await accessTo(tx, principal, object.id, 'MEMBER');
    return (await findEvent(tx, id)) ?? logChange(tx, object.id, principal, type, details, { id, external: true });
  });
  return presentEvent(event);
}
