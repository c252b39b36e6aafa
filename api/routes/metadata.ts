import { isDeepStrictEqual } from 'node:util';
import { accepts } from 'hono/accepts';
import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { publisherOf } from '../../core/catalog/publisher.js';
import { readDataCite } from '../../core/formats/datacite.js';
import { writeDataCiteJson } from '../../core/formats/datacite-json.js';
import { toDataCite } from '../../core/formats/datacite-record.js';
import { standInsFor, withoutStandIns } from '../../core/formats/datacite-stand-ins.js';
import { writeDataCiteXml } from '../../core/formats/datacite-xml-writer.js';
import { reviseObject } from '../../core/holdings/revise.js';
import { type Metadata, MetadataPatch, patchMetadata, tidyMetadata } from '../../core/model/metadata.js';
import { DigitalObject, type TreeChoice } from '../../core/model/objects.js';
import { confirmLicense } from '../../core/publishing/remembered-terms.js';
import type { ApiContext } from '../context.js';
import { landingPageUrl } from '../context.js';
import { readSmallBody, TreeQuery } from '../request.js';
import { type Call, route } from '../route.js';
import type { Sending } from '../send-bytes.js';
import { linkHeader } from '../signposting.js';
import { presentObject } from './objects.js';

const JSON_TYPES = ['application/json', 'application/vnd.datacite.datacite+json'];
const XML_TYPES = ['application/xml', 'text/xml', 'application/vnd.datacite.datacite+xml'];

async function revise(
  call: Call<'user'>,
  reference: string,
  edit: (present: Metadata) => Metadata,
  isOfLicenseAlone = false,
): Promise<DigitalObject> {
  const { c, services, principal } = call;
  const request = { principal, reference, ifMatch: c.req.header('if-match') };
  const { id } = await reviseObject(services, request, async (tx, object) => {
    const metadata = edit(object.metadata);
    if (!isDeepStrictEqual(metadata, tidyMetadata(object.metadata))) return { metadata };
    // A form that sends every field says nothing about the licence.
    if (isOfLicenseAlone) await confirmLicense(tx, object, principal);
    return undefined;
  });
  return presentObject(call, id);
}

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
  const record = toDataCite(
    object.metadata,
    standInsFor(object, await publisherOf(services.catalog, object.id), choice),
  );
  const page = choice.snapshot ? landingPageUrl(services, object.id, choice.snapshot) : object.url;
  return c.body(format === 'xml' ? writeDataCiteXml(record) : writeDataCiteJson(record), 200, {
    'content-type': `${type}; charset=utf-8`,
    link: linkHeader([{ rel: 'describes', href: page, type: 'text/html' }]),
    vary: 'accept',
  });
}

const edit = route(
  {
    id: 'editMetadata',
    method: 'PATCH',
    path: '/objects/{id}',
    summary: "Edit an object's descriptive metadata",
    description:
      'Each field that you give is replaced whole, and null removes it. A change makes a revision, not a version.',
    audience: 'user',
    edits: true,
    body: MetadataPatch,
    response: DigitalObject,
  },
  (call) =>
    revise(
      call,
      call.param('id'),
      (present) => patchMetadata(present, call.body),
      `${Object.keys(call.body)}` === 'license',
    ),
);

const importRecord = route(
  {
    id: 'importDataCite',
    method: 'PUT',
    path: '/objects/{id}/datacite',
    summary: "Replace an object's descriptive metadata with a DataCite record",
    description: 'The body is DataCite XML or DataCite JSON, and is recognised by its content.',
    audience: 'user',
    edits: true,
    body: 'application/xml',
    response: DigitalObject,
  },
  async (call) => {
    const { c, services, principal, param } = call;
    const { id } = (await accessTo(services.catalog, principal, param('id'), 'MEMBER')).object;
    const charset = /;\s*charset="?([^";\s]+)/i.exec(c.req.header('content-type') ?? '')?.[1];
    const imported = readDataCite(await readSmallBody(c), charset);
    const [object, publisher] = await Promise.all([presentObject(call, id), publisherOf(services.catalog, id)]);
    return revise(call, id, (present) => withoutStandIns(imported, { ...object, metadata: present }, publisher));
  },
);

const exportRecord = route(
  {
    id: 'exportDataCite',
    method: 'GET',
    path: '/objects/{id}/datacite',
    summary: "Get an object's descriptive metadata as a DataCite 4.7 record",
    description:
      'Mandatory properties that the metadata leaves open are filled in, so that the record is always valid.',
    audience: 'anyone',
    query: TreeQuery.omit({ view: true }).extend({
      format: z.enum(['xml', 'json']).optional().describe('By default as the Accept header asks, or else XML.'),
    }),
    response: 'application/xml',
    otherTypes: ['application/json'],
  },
  async (call) => {
    const { c, query, param } = call;
    const format = query.format ?? acceptedFormat(c);
    return sendDataCite(call, await presentObject(call, param('id'), query), query, format, `application/${format}`);
  },
);

export const metadataRoutes = [edit, importRecord, exportRecord];
