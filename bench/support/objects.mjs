// The commands that several cases time. Each checks that the work was done, and leaves the server at rest.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { join } from 'node:path';
import { timed, warm } from './timing.mjs';

/** @typedef {import('./server.mjs').Server} Server */
/** @typedef {import('./data.mjs').Shape} Shape */

/** @param {Server} server @param {string[]} args */
export async function timeCommand(server, ...args) {
  let output = '';
  const seconds = await timed(async () => {
    output = await server.output(...args);
  });
  await server.indexed();
  return { seconds, result: JSON.parse(output) };
}

/** @param {Server} server @param {Shape} shape @param {string[]} args */
async function transfer(server, { files, size }, ...args) {
  const { seconds, result } = await timeCommand(server, ...args);
  deepEqual([result.state, result.progress.files, result.progress.bytes], ['SUCCESSFUL', files, files * size]);
  return { seconds, object: String(result.object) };
}

/** @param {Server} server @param {Shape} shape @param {string} data @param {string[]} options */
export function put(server, shape, data, ...options) {
  warm(data);
  return transfer(server, shape, 'put', data, ...options);
}

/** @param {Server} server @param {Shape} shape @param {string} object @param {string} target */
export async function get(server, shape, object, target) {
  warm(join(server.home, 'archive'), object);
  return (await transfer(server, shape, 'get', object, target)).seconds;
}

/** @param {Server} server @param {Shape} shape @param {string} object */
export async function verify(server, { files, size }, object) {
  warm(join(server.home, 'archive'), object);
  const { seconds, result } = await timeCommand(server, 'verify', object);
  equal(result.problems.length, 0);
  ok(result.progress.files >= files && result.progress.bytes >= files * size);
  return seconds;
}
