// What the routes share that read or edit one revision of an object.

import { etagOf } from '../core/db/etags.js';
import { chooseTree, chooseVersion } from '../core/objects/choices.js';
import { chooseRevision } from '../core/objects/describe.js';
import type { Edit } from '../core/objects/metadata/annotate.js';
import type { ObjectState } from '../core/objects/metadata/annotations.js';
import { reviseObject } from '../core/objects/metadata/revise.js';
import { accessTo } from '../core/people/access.js';
import type { Edited } from '../model/objects/annotations.js';
import type { TreeChoice } from '../model/objects/objects.js';
import type { ApiContext } from './context.js';
import type { Call } from './route.js';

/** Sends the ETag of what is being answered with. */
export function tagged<Revised extends { revision: number }>(c: ApiContext, value: Revised): Revised {
  c.header('etag', etagOf(value));
  return value;
}

/** The state of the object `{id}` that the caller is shown. What is said of its files is as private as they are. */
export async function shownState(call: Call<'anyone', TreeChoice>, ofFiles = false): Promise<ObjectState> {
  const { c, services, principal, query, param } = call;
  const access = await accessTo(services.catalog, principal, param('id'));
  const tree = await (ofFiles ? chooseTree : chooseVersion)(services.catalog, access, query);
  const { revision } = await chooseRevision(services.catalog, access, query);
  return tagged(c, { ...tree, revision });
}

export async function revise({ c, services, principal, param }: Call<'user'>, edit: Edit): Promise<Edited> {
  let changed = false;
  const request = { principal, reference: param('id'), ifMatch: c.req.header('if-match') };
  const object = await reviseObject(services, request, async (...context) => {
    const change = await edit(...context);
    changed = change !== undefined;
    return change;
  });
  return tagged(c, { object: object.id, revision: object.revision, changed });
}
