import { text } from 'node:stream/consumers';
import type { DiffChoice, DiffPage } from '../../model/objects/history.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import type { AttributesChange } from '../../model/people/attributes.js';
import type { SearchRequest } from '../../model/search/search.js';
import type { Api, Precondition } from '../api.js';
import { type Paging, pick } from './common.js';

export interface ExportOptions extends Omit<TreeChoice, 'view'> {
  format?: 'xml' | 'json';
}

export function metadataMethods(api: Api) {
  return {
    /** Replaces the given fields, and removes those that are null. */
    edit: api.editMetadata,
    /** Replaces all descriptive metadata with a record in DataCite XML or JSON. */
    importDataCite(object: string, record: Uint8Array | string, { ifRevision }: Precondition = {}) {
      // A string is sent as UTF-8, whatever its XML declaration says.
      const type = typeof record === 'string' ? 'text/plain; charset=utf-8' : 'application/octet-stream';
      const body = typeof record === 'string' ? Buffer.from(record) : record;
      return api.importDataCite(object, { body, headers: { 'content-type': type }, ifRevision });
    },
    exportDataCite: (object: string, { version, snapshot, format = 'xml' }: ExportOptions = {}) =>
      api.exportDataCite(object, { version, snapshot, format }, { read: text }),
    exportCroissant: (object: string, choice: TreeChoice = {}) => api.getCroissant(object, choice, { read: text }),
  };
}

export function annotationMethods(api: Api) {
  return {
    ...pick(api, 'getAttributes', 'listFileAttributes', 'listDocuments', 'getDocument', 'removeDocument'),
    ...pick(api, 'addSchema', 'listSchemas', 'getSchema', 'listRelations', 'listRevisions'),
    editAttributes: (
      object: string,
      change: AttributesChange,
      { file, view, ifRevision }: Precondition & { file?: string; view?: string } = {},
    ) => api.editAttributes(object, change, { query: { file, view }, ifRevision }),
    putDocument: (object: string, name: string, body: Uint8Array, options: Precondition & { schema?: string } = {}) =>
      api.putDocument(object, name, { schema: options.schema }, { body, ifRevision: options.ifRevision }),
    relate: api.addRelation,
    unrelate: api.removeRelation,
    diffPage: api.diffVersions,
    /** Every page. The first fixes the two versions, so that a new one cannot come between pages. */
    async *diff(object: string, choice: DiffChoice = {}): AsyncGenerator<DiffPage> {
      for (let query: DiffChoice & Paging = choice; ; ) {
        const page = await api.diffVersions(object, query);
        yield page;
        if (!page.next) return;
        query = { view: choice.view, from: page.from, to: page.to, cursor: page.next };
      }
    },
  };
}

export function studyMethods(api: Api) {
  return {
    ...pick(api, 'addStudy', 'listStudies', 'getStudy', 'editStudy', 'removeStudy', 'listPlacedObjects'),
    ...pick(api, 'addInvestigation', 'listInvestigations', 'getInvestigation', 'editInvestigation'),
    ...pick(api, 'removeInvestigation', 'getPlacement'),
    /** Null takes the object out of its investigation. */
    place: (object: string, investigation: string | null, options?: Precondition) =>
      api.placeObject(object, { investigation }, options),
  };
}

export function searchMethods(api: Api) {
  return {
    find: (query: SearchRequest) => api.search(query as Parameters<Api['search']>[0]),
    indexing: api.getIndexing,
  };
}
