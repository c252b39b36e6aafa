import { z } from 'zod';
import { validated } from '../../../lib/fields.js';
import { DocumentName, type Edited } from '../../../model/objects/annotations.js';
import type { EditRequest } from '../../db/etags.js';
import { accessTo } from '../../people/access.js';
import { setDocument } from '../metadata/annotate.js';
import { reviseObject } from '../metadata/revise.js';
import type { ObjectServices } from '../services.js';
import { checkedDocument } from './check.js';
import { schemaNamed } from './content-schemas.js';

export function checkDocumentName(name: string): string {
  return validated(z.object({ name: DocumentName }), { name }).name;
}

/** A check can be slow, so it comes after the rights and before the object's lock. */
export async function putDocument(
  services: ObjectServices,
  request: EditRequest,
  sent: { name: string; schema?: string; read: () => Promise<Buffer> },
): Promise<Edited> {
  await accessTo(services.catalog, request.principal, request.reference, 'MEMBER');
  const name = checkDocumentName(sent.name);
  const schema = sent.schema ? await schemaNamed(services.catalog, sent.schema) : undefined;
  return reviseObject(services, request, setDocument(name, await checkedDocument(name, await sent.read(), schema)));
}
