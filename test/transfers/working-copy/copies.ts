import { rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scanPaths } from '../../../client/scan.js';
import { sendTree } from '../../../client/send-tree.js';
import { makeTree, readTexts, shared } from '../../support/fixtures.js';
import { newFolder } from '../../support/stack.js';
import { clientOf, send } from '../../support/transfers.js';

export const NOTHING = { added: [], changed: [], removed: [] };

export function numbered(count, folder = 'many') {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`${folder}/${index}.txt`, `${folder} ${index}`]),
  );
}

export async function objectWith(files, request) {
  return (await send(shared, makeTree(files), request)).object;
}

export async function cloneOf(reference, ...options) {
  const folder = newFolder();
  await shared.wharf('clone', reference, folder, ...options);
  return folder;
}

/** Someone else's version. */
export async function changeElsewhere(object, files, remove = []) {
  const client = clientOf(shared);
  const ingest = await client.startIngest({ object });
  if (remove.length > 0) await client.api.editIngest(ingest.id, { remove });
  await sendTree(client, ingest, await scanPaths([makeTree(files)]));
  return client.finish(ingest.id);
}

export function textsIn(copy) {
  return Object.fromEntries(Object.entries(readTexts(copy)).filter(([path]) => !path.startsWith('.wharf/')));
}

export function remove(folder, ...paths) {
  for (const path of paths) rmSync(join(folder, path), { recursive: true });
}

/** Keeps the file's inode and modification time. The text must be as long as the one before. */
export function editUnseen(file, text) {
  const { atimeMs, mtimeMs } = statSync(file);
  writeFileSync(file, text);
  utimesSync(file, atimeMs / 1000, mtimeMs / 1000);
}
