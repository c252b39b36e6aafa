import type { OaiRecord } from '../../core/publishing/oai-records.js';
import { earliestDatestamp, findOaiRecord, listOaiRecords, listOaiSets } from '../../core/publishing/oai-records.js';
import { OAI_IDENTIFIER } from '../../core/settings/settings.js';
import { element, XML_DECLARATION } from '../../lib/text/xml.js';
import { toDataCite } from '../../model/objects/datacite-record.js';
import { standInsOf } from '../../model/objects/datacite-stand-ins.js';
import { addressOfPid, landingPageOf } from '../../model/objects/pids.js';
import type { ApiContext, ApiServices } from '../context.js';
import { readSmallBody } from '../request.js';
import { METADATA_FORMATS, type MetadataFormat, rootAttributes } from './formats.js';
import { OaiError, type OaiRequest, type Resumption, readOaiRequest, resumptionOf, tokenFor } from './request.js';

// OAI-PMH 2.0. Its records are kept up to date with each change, in `oai_records`.

const NAMESPACE = 'http://www.openarchives.org/OAI/2.0/';

function datestampOf(time: Date): string {
  return `${time.toISOString().slice(0, 19)}Z`;
}

function formatFor({ metadataPrefix = '' }: OaiRequest): MetadataFormat {
  const format = METADATA_FORMATS.get(metadataPrefix);
  if (!format)
    throw new OaiError('cannotDisseminateFormat', `The formats are ${[...METADATA_FORMATS.keys()].join(', ')}.`);
  return format;
}

class Repository {
  readonly #identifier: string;

  constructor(private readonly services: ApiServices) {
    const { hostname } = new URL(services.publicUrl);
    this.#identifier =
      services.settings.oai.identifier ?? (OAI_IDENTIFIER.test(hostname) ? hostname : 'datawharf.invalid');
  }

  async Identify(): Promise<string[]> {
    const { catalog, settings, publicUrl } = this.services;

    const fields = {
      repositoryName: settings.repositoryName,
      baseURL: `${publicUrl}/oai`,
      protocolVersion: '2.0',
      adminEmail: settings.adminEmail,
      earliestDatestamp: datestampOf(await earliestDatestamp(catalog)),
      deletedRecord: 'persistent',
      granularity: 'YYYY-MM-DDThh:mm:ssZ',
    };
    const scheme = {
      scheme: 'oai',
      repositoryIdentifier: this.#identifier,
      delimiter: ':',
      sampleIdentifier: `oai:${this.#identifier}:0123456789bcdfgh`,
    };
    const elementsOf = (all: object): string[] => Object.entries(all).map(([name, value]) => element(name, value));
    const attributes = rootAttributes('xmlns', {
      namespace: `${NAMESPACE}oai-identifier`,
      schema: `${NAMESPACE}oai-identifier.xsd`,
    });
    return [...elementsOf(fields), element('description', [element('oai-identifier', elementsOf(scheme), attributes)])];
  }

  async #find(identifier: string): Promise<OaiRecord> {
    const prefix = `oai:${this.#identifier}:`;
    const id = identifier.startsWith(prefix) ? identifier.slice(prefix.length) : '';
    const row = await findOaiRecord(this.services.catalog, id);
    if (!row) throw new OaiError('idDoesNotExist', 'There is no record with that identifier.');
    return row;
  }

  async ListMetadataFormats({ identifier }: OaiRequest): Promise<string[]> {
    if (identifier) await this.#find(identifier);
    return Array.from(METADATA_FORMATS, ([prefix, { schema, namespace }]) =>
      element('metadataFormat', [
        element('metadataPrefix', prefix),
        element('schema', schema),
        element('metadataNamespace', namespace),
      ]),
    );
  }

  /** `found` has one more than a page, if there is another. */
  #paged<Row>(
    found: Row[],
    { request, cursor }: Resumption,
    keyOf: (row: Row) => string,
    write: (row: Row) => string,
  ): string[] {
    const { pageSize } = this.services.settings.oai;
    const last = found.length > pageSize ? found[pageSize - 1] : undefined;
    const token = last && tokenFor({ request, after: keyOf(last), cursor: cursor + pageSize });
    const ending = token || cursor > 0 ? [element('resumptionToken', token || '', { cursor })] : [];
    return [...found.slice(0, pageSize).map(write), ...ending];
  }

  async ListSets(given: OaiRequest): Promise<string[]> {
    const { catalog, settings } = this.services;
    const resumption = resumptionOf(given);
    const found = await listOaiSets(catalog, resumption.after, settings.oai.pageSize + 1);
    if (found.length === 0) throw new OaiError('badResumptionToken', 'The list has changed. Start again.');
    return this.#paged(
      found,
      resumption,
      ({ spec }) => spec,
      ({ spec, name }) => element('set', [element('setSpec', spec), element('setName', name)]),
    );
  }

  #header({ objectId, datestamp, sets, facts }: OaiRecord): string {
    const leaves = sets.filter((spec) => !sets.some((other) => other.startsWith(`${spec}:`)));
    const parts = [
      element('identifier', `oai:${this.#identifier}:${objectId}`),
      element('datestamp', datestampOf(datestamp)),
    ];
    return element('header', [...parts, ...leaves.map((spec) => element('setSpec', spec))], {
      status: facts ? undefined : 'deleted',
    });
  }

  #record(row: OaiRecord, format: MetadataFormat): string {
    const { facts, objectId } = row;
    if (!facts) return element('record', [this.#header(row)]);
    const { publicUrl } = this.services;
    const url = facts.pid ? addressOfPid(publicUrl, facts.pid) : landingPageOf(publicUrl, objectId);
    const record = toDataCite(facts.metadata, standInsOf({ pid: facts.pid, url }, facts.publisher, facts.year));
    return element('record', [this.#header(row), element('metadata', [format.write(record, url, facts)])]);
  }

  async GetRecord(request: OaiRequest): Promise<string[]> {
    const format = formatFor(request);
    return [this.#record(await this.#find(request.identifier ?? ''), format)];
  }

  async #list(given: OaiRequest, write: (row: OaiRecord, format: MetadataFormat) => string): Promise<string[]> {
    const { catalog, settings } = this.services;
    const resumption = resumptionOf(given);

    const format = formatFor(resumption.request);
    const found = await listOaiRecords(
      catalog,
      resumption.request,
      Number(resumption.after),
      settings.oai.pageSize + 1,
    );
    if (found.length === 0) throw new OaiError('noRecordsMatch', 'No record matches.');
    return this.#paged(
      found,
      resumption,
      ({ position }) => String(position),
      (row) => write(row, format),
    );
  }

  ListIdentifiers(request: OaiRequest): Promise<string[]> {
    return this.#list(request, (row) => this.#header(row));
  }

  ListRecords(request: OaiRequest): Promise<string[]> {
    return this.#list(request, (row, format) => this.#record(row, format));
  }
}

export async function answerOai(c: ApiContext, services: ApiServices): Promise<Response> {
  // Taken first, so that a harvester who goes on from it misses nothing that changes meanwhile.
  const responseDate = datestampOf(new Date());
  const given = new URLSearchParams(
    c.req.method === 'POST' ? (await readSmallBody(c)).toString() : new URL(c.req.url).search,
  );
  let [request, answer]: [OaiRequest | undefined, string] = [undefined, ''];
  try {
    request = readOaiRequest(given);
    answer = element(request.verb, await new Repository(services)[request.verb](request));
  } catch (error) {
    if (!(error instanceof OaiError)) throw error;
    answer = element('error', error.message, { code: error.code });
  }
  const parts = [
    element('responseDate', responseDate),
    element('request', `${services.publicUrl}/oai`, { ...request }),
    answer,
  ];
  const attributes = rootAttributes('xmlns', { namespace: NAMESPACE, schema: `${NAMESPACE}OAI-PMH.xsd` });
  const root = element('OAI-PMH', parts, attributes);
  return c.body(`${XML_DECLARATION}${root}\n`, 200, { 'content-type': 'text/xml; charset=utf-8' });
}
