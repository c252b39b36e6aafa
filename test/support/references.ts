import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { listen } from '../../lib/processes/ports.js';
import { must, newObject } from './people.js';

/** A server of files that live elsewhere, for one test. With a stack, its host is allowed there. */
export async function fileServer(stack, answer) {
  const requests = [];
  const server = createServer((request, response) => requests.push(request.url) && answer(request, response));
  const { url } = await listen(server, '127.0.0.1', 0);
  onTestFinished(() => server.close().closeAllConnections());
  const { host } = new URL(url);
  if (stack) await must(stack, 'PUT', `hosts/${host}`);
  return { url, host, requests };
}

/** A view whose one file, f, lives at an address. */
export async function referenceInput(stack, url) {
  const list = JSON.stringify({ children: [{ type: 'FileNode', name: 'f', lfn: url }] });
  return { object: await newObject(stack, { 'far_view.json': list }, { references: true }), view: 'far' };
}
