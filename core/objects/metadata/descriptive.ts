// Edits of an object's descriptive metadata.

import { isDeepStrictEqual } from 'node:util';
import type { Edited } from '../../../model/objects/annotations.js';
import { withoutStandIns } from '../../../model/objects/datacite-stand-ins.js';
import { type Metadata, tidyMetadata } from '../../../model/objects/metadata.js';
import type { EditRequest } from '../../db/etags.js';
import { accessTo } from '../../people/access.js';
import { describeObject } from '../describe.js';
import { publisherOf } from '../objects.js';
import type { ObjectServices } from '../services.js';
import { type Edit, reviseObject } from './revise.js';

export function setMetadata(edit: (present: Metadata) => Metadata): Edit {
  return async (_tx, object) => {
    const metadata = edit(object.metadata);
    return isDeepStrictEqual(metadata, tidyMetadata(object.metadata)) ? undefined : { metadata };
  };
}

/** Replaces an object's metadata with a DataCite record, which is read only for someone who may do that. */
export async function importRecord(
  services: ObjectServices & { publicUrl: string },
  request: EditRequest,
  read: () => Promise<Metadata>,
): Promise<Edited> {
  const { id } = (await accessTo(services.catalog, request.principal, request.reference, 'MEMBER')).object;
  const imported = await read();
  const object = await describeObject(services, request.principal, id, {});
  const publisher = await publisherOf(services.catalog, id);
  const edit = setMetadata((metadata) => withoutStandIns(imported, { ...object, metadata }, publisher));
  return reviseObject(services, { ...request, reference: id }, edit);
}
