import { shared } from '../../support/fixtures.js';
import { must } from '../../support/people.js';
import { clientOf } from '../../support/transfers.js';

/** Starts an ingest into an object, and sends it files and edits. */
export async function stage(object, { files = {}, edits, ...fields }) {
  const { id } = await must(shared, 'POST', 'ingests', { object, ...fields });
  const client = clientOf(shared);
  await Promise.all(
    Object.entries(files).map(([path, text]) =>
      client.uploadFile(id, { path, size: Buffer.byteLength(text) }, Buffer.from(text)),
    ),
  );
  if (edits) await must(shared, 'POST', `ingests/${id}/edits`, edits);
  return id;
}

export async function commit(id) {
  await must(shared, 'POST', `ingests/${id}/commit`);
  return shared.settled(id);
}

export const change = async (object, request) => commit(await stage(object, request));

export const objectWith = async (files, fields) => (await change(undefined, { files, ...fields })).object;

export const edit = async (object, request) =>
  shared.settled((await must(shared, 'POST', `objects/${object}/edits`, request)).id);

export const revert = async (object, request) =>
  shared.settled((await must(shared, 'POST', `objects/${object}/revert`, request)).id);

/** Folders end in a slash. */
export async function pathsOf(object, query = '') {
  const { files, folders } = await must(shared, 'GET', `objects/${object}/files?${query}`);
  return [...files.map(({ path }) => path), ...folders.map(({ path }) => `${path}/`)].sort();
}

export const setAttributes = (object, file, attributes) =>
  must(shared, 'PATCH', `objects/${object}/attributes?file=${encodeURIComponent(file)}`, attributes);

export async function attributesOf(object, query = '') {
  const { items } = await must(shared, 'GET', `objects/${object}/file-attributes?${query}`);
  return Object.fromEntries(items.map(({ path, attributes }) => [path, attributes]));
}

/** Where each moved file and folder came from, by its new path. */
export async function movesOf(object, query = '') {
  const { items } = await must(shared, 'GET', `objects/${object}/diff?${query}`);
  return Object.fromEntries(items.filter(({ movedFrom }) => movedFrom).map(({ name, movedFrom }) => [name, movedFrom]));
}

export const historyOf = async (object, options) =>
  (await must(shared, 'GET', `objects/${object}/history`, undefined, options)).items;

export const counts = (some) => ({ added: 0, replaced: 0, removed: 0, moved: 0, ...some });
