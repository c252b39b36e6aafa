import { existsSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { expect, onTestFinished } from 'vitest';
import { WharfClient } from '../../client/client.js';
import { fetchDirectly } from '../../client/fetch-directly.js';
import { fetchDownload } from '../../client/fetch-download.js';
import { scanPaths } from '../../client/scan.js';
import { sendTree } from '../../client/send-tree.js';
import { listen } from '../../lib/processes/ports.js';
import { readTexts } from './fixtures.js';
import { newGroup } from './people.js';
import { newFolder } from './stack.js';
export function clientOf(stack, token = stack.credentials.token) {
  return new WharfClient({ url: stack.credentials.url, token });
}

/** Deposits a file or folder without starting the CLI, and returns the operation however it ends. */
export async function send(stack, path, request = {}) {
  const client = clientOf(stack);
  const ingest = await client.startIngest(request);
  await sendTree(client, ingest, await scanPaths([path]));
  return client.wait(ingest.id);
}

export async function fetchTree(stack, object, request = {}, dest = newFolder()) {
  const client = clientOf(stack);
  await fetchDownload(client, (await client.startDownload({ object, ...request })).id, dest);
  return dest;
}

/** It reads directly, since staging a download costs as much as a deposit. */
export async function textsOf(stack, object, request) {
  const dest = newFolder();
  await fetchDirectly(clientOf(stack), { object, ...request }, dest);
  return readTexts(dest);
}

export function warningsOf({ warnings }) {
  return warnings.map(({ code, path }) => [code, path]).sort();
}

export function dav(stack, method, path, { token = stack.credentials.token, headers, ...init } = {}) {
  const authorization = `Basic ${Buffer.from(`anyone:${token}`).toString('base64')}`;
  return stack.fetch(`/dav/${path}`, { method, token: null, headers: { authorization, ...headers }, ...init });
}

/** The addresses that a WebDAV folder lists, below /dav/. */
export async function davList(stack, path, options) {
  const xml = await (await dav(stack, 'PROPFIND', path, { headers: { depth: '1' }, ...options })).text();
  return Array.from(xml.matchAll(/<D:response><D:href>\/dav\/(.*?)</g), ([, href]) => decodeURIComponent(href)).slice(
    1,
  );
}

export function dropFolder(stack, group, ...path) {
  return join(stack.home, 'drop', group.name, ...path);
}

export async function groupWithDropFolder(stack, members) {
  const group = await newGroup(stack, members);
  await expect.poll(() => existsSync(dropFolder(stack, group, 'outgoing'))).toBe(true);
  return group;
}

/** A line to the API that counts bytes, and can be made to stall after a number of them. For one test. */
export async function meteredLine(stack) {
  const line = { sent: 0, received: 0, limit: Number.POSITIVE_INFINITY, isStalled: false };
  const sockets = new Set();
  const server = createServer((near) => {
    const far = createConnection(Number(new URL(stack.credentials.url).port), '127.0.0.1');
    for (const [from, to, counter] of [
      [near, far, 'sent'],
      [far, near, 'received'],
    ]) {
      sockets.add(from);
      let carried = 0;
      const meter = new Transform({
        transform(chunk, _encoding, done) {
          carried += chunk.length;
          // Only large transfers stall, so that small ones arrive however late they start.
          if (line[counter] > line.limit && carried > 4 * 1024 * 1024) {
            line.isStalled = true;
            return;
          }
          line[counter] += chunk.length;
          done(null, chunk);
        },
      });
      from.on('error', () => to.destroy()).on('close', () => to.end());
      from.pipe(meter).pipe(to);
    }
  });
  const { url } = await listen(server, '127.0.0.1', 0);
  line.env = { WHARF_URL: url, WHARF_TOKEN: stack.credentials.token };
  line.reset = () => {
    for (const socket of sockets) socket.destroy();
    Object.assign(line, { sent: 0, received: 0, limit: Number.POSITIVE_INFINITY, isStalled: false });
  };
  onTestFinished(() => {
    line.reset();
    server.close();
  });
  return line;
}
