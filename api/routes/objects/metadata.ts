import { accepts } from 'hono/accepts';
import { importRecord } from '../../../core/objects/metadata/descriptive.js';
import { reviseObject } from '../../../core/objects/metadata/revise.js';
import { publisherOf } from '../../../core/objects/objects.js';
import { applyMetadataPatch } from '../../../core/publishing/remembered-terms.js';
import { writeDataCiteJson } from '../../../lib/datacite/json.js';
import { writeDataCiteXml } from '../../../lib/datacite/xml-writer.js';
import { readDataCite } from '../../../model/objects/datacite.js';
import { toDataCite } from '../../../model/objects/datacite-record.js';
import { standInsFor } from '../../../model/objects/datacite-stand-ins.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { DigitalObject, TreeChoice } from '../../../model/objects/objects.js';
import { linkHeader } from '../../../model/publishing/shown-object.js';
import type { metadataRoutes } from '../../../model/routes/objects/metadata.js';
import { type ApiContext, landingPageUrl } from '../../context.js';
import { readSmallBody } from '../../request.js';
import { editRequestOf } from '../../revising.js';
import type { Handlers } from '../../route.js';
import type { Sending } from '../../send-bytes.js';
import { presentObject } from './objects.js';

const JSON_TYPES = ['application/json', 'application/vnd.datacite.datacite+json'];
const XML_TYPES = ['application/xml', 'text/xml', 'application/vnd.datacite.datacite+xml'];

function acceptedFormat(c: ApiContext): 'xml' | 'json' {
  const type = accepts(c, { header: 'Accept', supports: [...XML_TYPES, ...JSON_TYPES], default: 'application/xml' });
  return JSON_TYPES.includes(type) ? 'json' : 'xml';
}

export async function sendDataCite(
  { c, services }: Sending,
  object: DigitalObject,
  choice: TreeChoice,
  format: 'xml' | 'json',
  type: string,
): Promise<Response> {
  const publisher = await publisherOf(services.catalog, object.id);
  const record = toDataCite(object.metadata, standInsFor(object, publisher, choice));
  const page = choice.snapshot ? landingPageUrl(services, object.id, choice.snapshot) : object.url;
  return c.body(format === 'xml' ? writeDataCiteXml(record) : writeDataCiteJson(record), 200, {
    'content-type': `${type}; charset=utf-8`,
    link: linkHeader([{ rel: 'describes', href: page, type: 'text/html' }]),
    vary: 'accept',
  });
}

export const metadataHandlers: Handlers<typeof metadataRoutes> = {
  editMetadata: async (call) => {
    const edit = applyMetadataPatch(call.principal, call.body);
    return presentObject(call, (await reviseObject(call.services, editRequestOf(call), edit)).object);
  },

  importDataCite: async (call) => {
    const { c, services } = call;
    const charset = /;\s*charset="?([^";\s]+)/i.exec(c.req.header('content-type') ?? '')?.[1];
    const read = async (): Promise<Metadata> => readDataCite(await readSmallBody(c), charset);
    return presentObject(call, (await importRecord(services, editRequestOf(call), read)).object);
  },

  exportDataCite: async (call) => {
    const { c, query, param } = call;
    const format = query.format ?? acceptedFormat(c);
    return sendDataCite(call, await presentObject(call, param('id'), query), query, format, `application/${format}`);
  },
};
