import type { Principal } from '../../../model/people/roles.js';
import { checkRequiredSchemas } from '../documents/required-schemas.js';
import type { Edit } from '../metadata/annotate.js';
import { updateObject } from '../objects.js';
import { investigationFor } from './investigations.js';

/** Moves an object into an investigation, or with null out of the one that it is in. */
export function place(principal: Principal, investigationId: string | null): Edit {
  return async (tx, object) => {
    if (investigationId) await investigationFor(tx, principal, investigationId, 'MEMBER', 'share');
    if (investigationId === object.investigationId) return undefined;
    await checkRequiredSchemas(tx, { id: object.id, investigationId });
    await updateObject(tx, object.id, { investigationId });
    return { investigation: investigationId };
  };
}
