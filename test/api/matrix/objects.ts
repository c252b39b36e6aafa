import { buffer } from 'node:stream/consumers';
import { appPackageAt } from '../../../client/app-package.js';
import { addApp, makeTree, uniqueName } from '../../support/fixtures.js';
import { at, madeOnce, onObject } from '../../support/matrix.js';
import { must } from '../../support/people.js';
import { canSandbox } from '../../support/sandbox.js';

const post = (stack, path, json) => must(stack, 'POST', path, json);
const app = madeOnce(({ stack }) => addApp(stack, 'echo done > "$OUTPUT_DIR/result"'));
const task = madeOnce(async (world) => {
  const { id } = await post(world.stack, 'tasks', { app: await app(world), inputs: [world.object] });
  return (await world.stack.settled(id)).id;
});
const readyDownload = async ({ stack, object }) =>
  (await stack.settled((await post(stack, 'downloads', { object })).id)).id;
const openIngest = async ({ stack }) => (await post(stack, 'ingests')).id;

/** An operation is its owner's business and the administrators', whatever role others have on its object. */
function onAnothers(make, pathOf, fields) {
  const made = madeOnce(make);
  return { least: 'ADMINISTRATOR', request: async (world) => ({ path: pathOf(await made(world)), ...fields }) };
}

/** A caller who succeeds changes the object, and so gets one of their own. */
function changing(least, request) {
  return {
    least,
    request: async (world, { admitted }) => request(admitted ? await world.newObject() : world.object, world),
  };
}

const deleted = madeOnce(async (world) => (await must(world.stack, 'DELETE', `objects/${await world.newObject()}`)).id);

export const rows = {
  startIngest: { least: 'MEMBER', request: ({ object }) => ({ path: 'ingests', json: { object } }) },
  uploadFile: onAnothers(openIngest, (id) => `ingests/${id}/files/a`, { body: 'a' }),
  uploadBatch: onAnothers(openIngest, (id) => `ingests/${id}/batches`, { body: '{"type":"folder","path":"d"}\n' }),
  findStoredDigests: onAnothers(openIngest, (id) => `ingests/${id}/stored`, { json: { sha256: [] } }),
  commitIngest: onAnothers(openIngest, (id) => `ingests/${id}/commit`),

  listObjects: at('anonymous', 'objects'),
  getObject: onObject('GUEST'),
  listFiles: onObject('GUEST', '/files'),
  getZip: onObject('GUEST', '/content'),
  getContent: onObject('GUEST', '/content/a.txt'),
  reopenObject: onObject('MANAGER', '/reopen'),
  nameObject: onObject('MANAGER', '/name', () => ({ json: { name: uniqueName('name') } })),
  deleteObject: changing('MANAGER', (object) => ({ path: `objects/${object}` })),
  restoreObject: { least: 'MANAGER', request: async (world) => ({ path: `objects/${await deleted(world)}/restore` }) },
  listDeletedObjects: at('outsider', 'deleted-objects'),
  startPublication: changing('MANAGER', (object) => ({ path: 'publications', json: { object, license: 'MIT' } })),

  listGrants: onObject('GUEST', '/grants'),
  shareWithUser: onObject('MANAGER', '/grants/users/admin', { json: { role: 'viewer' } }),
  unshareWithUser: onObject('MANAGER', '/grants/users/admin'),
  shareWithGroup: onObject('MANAGER', '/grants/groups/~admin', { json: { role: 'viewer' } }),
  unshareWithGroup: onObject('MANAGER', '/grants/groups/~admin'),

  startDownload: { least: 'GUEST', request: ({ object }) => ({ path: 'downloads', json: { object } }) },
  getDownloadPart: onAnothers(readyDownload, (id) => `downloads/${id}/parts/1`),
  releaseDownload: onAnothers(readyDownload, (id) => `downloads/${id}/release`),

  addApp: {
    least: canSandbox ? 'outsider' : 'ADMINISTRATOR',
    request: async () => ({
      path: `apps?name=${uniqueName('app')}&version=1`,
      body: await buffer((await appPackageAt(makeTree({ 'run.sh': 'true' })))()),
    }),
  },
  listApps: at('outsider', 'apps'),
  getApp: { least: 'outsider', request: async (world) => ({ path: `apps/${await app(world)}/1` }) },
  startTask: {
    least: 'GUEST',
    request: async (world) => ({ path: 'tasks', json: { app: await app(world), inputs: [world.object] } }),
  },
  readTaskLog: onAnothers(task, (id) => `tasks/${id}/log`),
  appendTaskLog: { ...onAnothers(task, (id) => `tasks/${id}/log?job=1`, { body: 'x' }), least: 'nobody' },
  reportTask: { ...onAnothers(task, (id) => `tasks/${id}/report`, { json: { attempt: 1 } }), least: 'nobody' },

  listOperations: at('outsider', 'operations'),
  getOperation: onAnothers(task, (id) => `operations/${id}`),
  followOperation: onAnothers(task, (id) => `operations/${id}/events`),
  cancelOperation: onAnothers(openIngest, (id) => `operations/${id}/cancel`),
  discardFiles: onAnothers(openIngest, (id) => `operations/${id}/discard`),
  retryOperation: onAnothers(
    async ({ stack, object }) => (await stack.settled((await post(stack, 'publications', { object })).id)).id,
    (id) => `operations/${id}/retry`,
  ),
};
