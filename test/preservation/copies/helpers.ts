import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { folderOf } from '../../../core/storage/archive/layout.js';
import { folderAt, untilReplicated } from '../../support/copies.js';
import { digest } from '../../support/fixtures.js';
import { newObject } from '../../support/people.js';

export const at = (object, path) => `${folderOf(object)}/${path}`;
export const brief = ({ problems }) =>
  problems.map(({ store, path, kind, repaired }) => [store, path, kind, repaired]).sort();

/** Does something while a folder is gone, as under an unmounted disk. */
export async function whileAway(folder, work) {
  renameSync(folder, `${folder}.away`);
  mkdirSync(folder);
  try {
    await work();
    expect(readdirSync(folder)).toEqual([]);
  } finally {
    rmSync(folder, { recursive: true });
    renameSync(`${folder}.away`, folder);
  }
}

/** For a stack with a folder as one replica, and `moto` as another if it is there. */
export function helpersFor(stack, moto) {
  const stores = {
    online: folderAt(join(stack.home, 'archive')),
    folder: folderAt(join(stack.home, 'replica')),
    s3: moto,
  };
  const all = Object.values(stores).filter(Boolean);
  const nameOf = (store) => (store === stores.online ? 'online' : store.address);
  const eventsOf = async (object, type) => (await stack.api('GET', `events?object=${object}&type=${type}`)).items;
  const content = async (object, path, options) =>
    Buffer.from(await (await stack.fetch(`objects/${object}/content/${path}`, options)).arrayBuffer());

  async function replicated(files, fields) {
    const object = await newObject(stack, files, fields);
    await untilReplicated(stack, object);
    return object;
  }

  async function digestsIn(store, object) {
    const paths = (await store.list()).filter((path) => path.startsWith(folderOf(object)));
    return Object.fromEntries(await Promise.all(paths.map(async (path) => [path, digest(await store.read(path))])));
  }

  async function expectEqualCopies(object) {
    await untilReplicated(stack, object);
    const [online, ...others] = await Promise.all(all.map((store) => digestsIn(store, object)));
    expect(Object.keys(online)).toContain(at(object, 'inventory.json'));
    for (const other of others) expect(other).toEqual(online);
  }

  return { stores, all, nameOf, eventsOf, content, replicated, digestsIn, expectEqualCopies };
}
