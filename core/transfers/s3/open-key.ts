import { Gathering } from '../../../lib/async/gathering.js';
import { WharfError } from '../../../lib/errors.js';
import { pathProblem, quote } from '../../../lib/paths.js';
import { splitKey, treeNamed } from '../../../model/objects/s3-keys.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { Remember } from '../../db/unchanged.js';
import type { StoredFile } from '../../objects/files/trees.js';
import { ContentReader } from '../../storage/content-reader.js';
import type { StorageServices } from '../../storage/services.js';
import { type DatedEntry, findEntries } from './files.js';
import { findTree } from './trees.js';

export interface OpenedKey {
  tree: TreeRef;
  file: StoredFile & { modifiedAt: number };
  contents: ContentReader;
}

/** Clients ask for many files at once, which one query then finds. */
const entryLookUps = new Gathering<string, DatedEntry[]>();

async function findFile({ catalog }: StorageServices, tree: TreeRef, path: string): Promise<DatedEntry | undefined> {
  const entries = await entryLookUps.join(JSON.stringify(tree), path, (paths) => findEntries(catalog, tree, paths));
  return entries.find((entry) => entry.path === path);
}

export async function openKey(
  services: StorageServices,
  remember: Remember,
  principal: Principal,
  key: string,
): Promise<OpenedKey> {
  const [{ catalog }, [name, path = '']] = [services, splitKey(key)];
  const refuse = (reason: string): WharfError => new WharfError('not-found', `The key ${quote(key)} ${reason}.`);
  if (!treeNamed(name) || pathProblem(path))
    throw refuse("names no file. A key is an object's id, perhaps with @VERSION or :vSNAPSHOT, a slash and a path");
  const reader = principal.type === 'user' ? principal.id : JSON.stringify(principal);
  const tree = await remember(`tree ${reader} ${name}`, () => findTree({ catalog, principal }, name));
  const file = tree && (await remember(`file ${reader} ${key}`, () => findFile(services, tree, path)));
  if (file?.url) throw refuse(`names a file that is not kept here. It lives at ${file.url}`);
  if (tree && !tree.opened && !file?.sha256)
    throw refuse(`names no file in version ${tree.version}. It may be a folder`);
  if (!tree || !file?.sha256)
    throw refuse(`names no file that ${principal.type === 'anonymous' ? 'can be read anonymously' : 'you may read'}`);
  const contents = await remember(`contents ${tree.object}`, () => ContentReader.of(services, catalog, tree.object));
  return { tree, file, contents };
}
