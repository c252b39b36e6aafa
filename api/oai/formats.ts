import type { DataCiteRecord } from '../../lib/datacite/properties.js';
import { writeDataCiteXml } from '../../lib/datacite/xml-writer.js';
import { element } from '../../lib/text/xml.js';
import type { HarvestFacts } from '../../model/publishing/publications.js';

export interface MetadataFormat {
  schema: string;
  namespace: string;
  write(record: DataCiteRecord, url: string, facts: HarvestFacts): string;
}

export function rootAttributes(
  prefix: string,
  { namespace, schema }: Omit<MetadataFormat, 'write'>,
): Record<string, string> {
  return {
    [prefix]: namespace,
    'xmlns:xsi': 'http://www.w3.org/2001/XMLSchema-instance',
    'xsi:schemaLocation': `${namespace} ${schema}`,
  };
}

function accessOf({ pid, embargoedUntil }: HarvestFacts): string {
  return `info:eu-repo/semantics/${pid ? (embargoedUntil ? 'embargoed' : 'open') : 'restricted'}Access`;
}

const dublinCore: MetadataFormat = {
  schema: 'http://www.openarchives.org/OAI/2.0/oai_dc.xsd',
  namespace: 'http://www.openarchives.org/OAI/2.0/oai_dc/',
  write(record, url, facts) {
    const fields = {
      title: record.titles.map(({ title }) => title),
      creator: facts.metadata.creators.map(({ name }) => name),
      subject: record.subjects?.map(({ subject }) => subject),
      description: record.descriptions?.map(({ description }) => description),
      publisher: [record.publisher?.name],
      contributor: record.contributors?.map(({ name }) => name),
      date: [
        record.publicationYear?.toString(),
        facts.embargoedUntil && `info:eu-repo/date/embargoEnd/${facts.embargoedUntil.slice(0, 10)}`,
      ],
      type: [record.types?.resourceTypeGeneral],
      format: record.formats,
      identifier: [url],
      language: [record.language],
      relation: record.relatedIdentifiers?.map(({ relatedIdentifier }) => relatedIdentifier),
      rights: [...(record.rightsList ?? []).map(({ rights, rightsUri }) => rightsUri ?? rights), accessOf(facts)],
    };
    const elements = Object.entries(fields).flatMap(([name, values = []]) =>
      values.flatMap((value) => (value ? [element(`dc:${name}`, value)] : [])),
    );
    return element('oai_dc:dc', elements, {
      'xmlns:dc': 'http://purl.org/dc/elements/1.1/',
      ...rootAttributes('xmlns:oai_dc', this),
    });
  },
};

const dataCite: MetadataFormat = {
  schema: 'https://schema.datacite.org/meta/kernel-4.7/metadata.xsd',
  namespace: 'http://datacite.org/schema/kernel-4',
  write(record, _url, facts) {
    const available = facts.embargoedUntil
      ? [{ date: facts.embargoedUntil.slice(0, 10), dateType: 'Available' as const }]
      : [];
    const access = {
      rightsList: [...(record.rightsList ?? []), { rightsUri: accessOf(facts) }],
      dates: [...(record.dates ?? []), ...available],
    };
    return writeDataCiteXml({ ...record, ...access }).replace(/^<\?xml.*\n/, '');
  },
};

/** The same record in the envelope that OpenAIRE asks for. */
const wrappedDataCite: MetadataFormat = {
  schema: 'http://schema.datacite.org/oai/oai-1.1/oai.xsd',
  namespace: 'http://schema.datacite.org/oai/oai-1.1/',
  write(record, url, facts) {
    const parts = [
      element('schemaVersion', '4'),
      element('datacentreSymbol', facts.publisher),
      element('payload', [dataCite.write(record, url, facts)]),
    ];
    return element('oai_datacite', parts, rootAttributes('xmlns', this));
  },
};

export const METADATA_FORMATS = new Map([
  ['oai_dc', dublinCore],
  ['datacite', dataCite],
  ['oai_datacite', wrappedDataCite],
]);
