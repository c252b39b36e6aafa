// What the routes share that read or edit what has an ETag.

import { type EditRequest, etagOf, etagOfRecord } from '../core/db/etags.js';
import { chooseState } from '../core/objects/describe.js';
import type { ObjectState } from '../core/objects/metadata/annotations.js';
import { type Edit, reviseObject } from '../core/objects/metadata/revise.js';
import type { Edited } from '../model/objects/annotations.js';
import type { TreeChoice } from '../model/objects/objects.js';
import type { ApiContext } from './context.js';
import type { Call } from './route.js';

/** Sends the ETag of what is being answered with. */
export function tagged<Revised extends { revision: number }>(c: ApiContext, value: Revised): Revised {
  c.header('etag', etagOf(value));
  return value;
}

/** The same for a record without revisions. `editable` is the part of it that an edit can collide with. */
export function withEtag<Shown extends object>(c: ApiContext, shown: Shown, editable: object = shown): Shown {
  c.header('etag', etagOfRecord(editable));
  return shown;
}

/** The state of the object `{id}` that the caller is shown. */
export async function shownState(call: Call<'anyone', TreeChoice>, ofFiles = false): Promise<ObjectState> {
  const { c, services, principal, query, param } = call;
  return tagged(c, await chooseState(services.catalog, principal, param('id'), query, ofFiles));
}

export async function revise(call: Call<'user'>, edit: Edit): Promise<Edited> {
  return tagged(call.c, await reviseObject(call.services, editRequestOf(call), edit));
}

export function editRequestOf(
  { c, principal, param }: Call<'user' | 'administrator'>,
  reference = param('id'),
): EditRequest {
  return { principal, reference, ifMatch: c.req.header('if-match') };
}
