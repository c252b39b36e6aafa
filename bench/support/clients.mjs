// Load that many processes could not make on the server's own machine comes from the client that the command uses.
import { equal } from 'node:assert/strict';

/** @type {typeof import('../../client/index.js')} */
const { WharfClient, scanPaths, sendTree } = await import(new URL('../../dist/client/index.js', import.meta.url).href);

/** @typedef {import('../../client/index.js').WharfClient} Client */
/** @typedef {import('./server.mjs').Server} Server */

/** It repeats no request, so that no fault goes unseen. @param {Server} server */
export function clientOf({ url, token: administrators }, token = administrators) {
  return new WharfClient({ url, token, patienceMs: 0 });
}

/** Adds an ordinary user. @param {Server} server @param {string} name */
export async function addMember(server, name) {
  const { people, signIn } = clientOf(server);
  await people.addUser({ name });
  const { token } = await signIn.createToken({ user: name });
  return { token, client: clientOf(server, token) };
}

/** @param {Server} server @param {number} count */
export async function addMembers(server, count) {
  const members = [];
  while (members.length < count) members.push(await addMember(server, `member${members.length}`));
  return members;
}

/** Sends the requests of `wharf put`, and gives the finished ingest. @param {Client} client @param {string} path @param {string} title */
export async function deposit(client, path, title) {
  const tree = await scanPaths([path]);
  const ingest = await client.startIngest({ title, expected: tree.totals });
  await sendTree(client, ingest, tree);
  const done = await client.finish(ingest.id);
  equal(done.version, 1);
  return { ...done, object: String(done.object) };
}

/**
 * Has the clients do `count` jobs between them, each one at a time.
 * @template Client
 * @param {Client[]} clients
 * @param {number} count
 * @param {(client: Client, job: number) => Promise<unknown>} work
 */
export async function shareOut(clients, count, work) {
  let next = 0;
  await Promise.all(
    clients.map(async (client) => {
      while (next < count) await work(client, next++);
    }),
  );
}
