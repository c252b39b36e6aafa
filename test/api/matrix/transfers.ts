import { makeTree, uniqueName } from '../../support/fixtures.js';
import { at, madeOnce, onObject } from '../../support/matrix.js';
import { ingest, must } from '../../support/people.js';
import { clientOf, dropFolder } from '../../support/transfers.js';

const ingestWithUpload = async ({ stack }) => {
  const { id } = await must(stack, 'POST', 'ingests');
  return { id, upload: (await clientOf(stack).transfers.createUpload(id, { path: 'a', size: 2 })).id };
};

function onIngest(pathOf, fields) {
  const made = madeOnce(ingestWithUpload);
  return {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `ingests/${pathOf(await made(world))}`, ...fields }),
  };
}

const ingestIntoObject = madeOnce(({ stack, object }) => must(stack, 'POST', 'ingests', { object }));
const onUpload = (fields) => onIngest(({ id, upload }) => `${id}/uploads/${upload}`, fields);

const download = madeOnce(
  async ({ stack, object }) => (await stack.settled((await must(stack, 'POST', 'downloads', { object })).id)).id,
);
const withView = (world) =>
  world.newObject().then(async (object) => (await ingest(world.stack, { b: 'b' }, { object, view: 'other' })).object);
const rule = madeOnce(({ stack }) => must(stack, 'POST', 'open-rules', { view: uniqueName('view') }));
const forAdministrators = (path, json) => ({ least: 'ADMINISTRATOR', request: () => ({ path, json }) });

export const rows = {
  listReceived: onIngest(({ id }) => `${id}/files`),
  removeReceived: onIngest(({ id }) => `${id}/files/a`),
  depositAttributes: onIngest(({ id }) => `${id}/attributes`, { json: { items: [] } }),
  editIngest: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `ingests/${(await ingestIntoObject(world)).id}/edits`, json: {} }),
  },
  describeTus: at('anonymous', 'ingests/any/uploads'),
  createUpload: onIngest(({ id }) => `${id}/uploads`, {
    headers: { 'upload-length': '1', 'upload-metadata': 'path Yg==' },
  }),
  listUploads: onIngest(({ id }) => `${id}/uploads`),
  getUpload: onUpload(),
  appendToUpload: onUpload({
    body: 'a',
    headers: { 'upload-offset': '0', 'content-type': 'application/offset+octet-stream' },
  }),
  discardUpload: onUpload(),
  getDownloadIndex: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `downloads/${await download(world)}/parts/1/index` }),
  },

  getBatch: onObject('GUEST', '/batch'),

  listAccessPoints: at('outsider', 'access-points'),
  ingestDrop: {
    least: 'MEMBER',
    request({ stack, group }) {
      const name = uniqueName('run');
      makeTree({ 'a.txt': 'a' }, dropFolder(stack, group, 'incoming', name));
      return { path: `groups/${group.name}/drops`, json: { name } };
    },
  },

  editTree: {
    least: 'MEMBER',
    request: async (world, { admitted }) => ({
      path: `objects/${admitted ? await world.newObject() : world.object}/edits`,
      json: { removeMatching: ['*'] },
    }),
  },
  revertObject: {
    least: 'MEMBER',
    request: ({ object }) => ({ path: `objects/${object}/revert`, json: { version: 1 } }),
  },
  addView: {
    least: 'MEMBER',
    request: async (world, { admitted }) => ({
      path: `objects/${admitted ? await world.newObject() : world.object}/views`,
      json: { name: 'all', filter: {} },
    }),
  },
  removeView: {
    least: 'MEMBER',
    request: async (world, { admitted }) => ({
      path: `objects/${admitted ? await withView(world) : world.object}/views/other`,
    }),
  },

  listProcessors: at('outsider', 'processors'),
  getGroupProcessors: { least: 'GUEST', request: ({ group }) => ({ path: `groups/${group.name}/processors` }) },
  setGroupProcessors: {
    least: 'MANAGER',
    request: ({ group }) => ({ path: `groups/${group.name}/processors`, json: { processors: [] } }),
  },
  listHosts: forAdministrators('hosts'),
  allowHost: forAdministrators('hosts/files.invalid'),
  forbidHost: forAdministrators('hosts/files.invalid'),
  listOpenRules: forAdministrators('open-rules'),
  addOpenRule: forAdministrators('open-rules', { view: 'of-no-object' }),
  removeOpenRule: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `open-rules/${(await rule(world)).id}` }),
  },
};
