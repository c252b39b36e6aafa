import { Gathering } from '../../../lib/async/gathering.js';
import { WharfError } from '../../../lib/errors.js';
import { pathProblem, quote } from '../../../lib/paths.js';
import { splitKey, treeNamed } from '../../../model/objects/s3-keys.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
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

type Found = Omit<OpenedKey, 'file'> & { entries: DatedEntry[] };

/** Clients ask for many chunks at once, and those share their look-ups. Each still meets the rights of its own moment. */
const lookUps = new Gathering<string, Found | undefined>();

async function lookUp(
  services: StorageServices,
  principal: Principal,
  name: string,
  paths: string[],
): Promise<Found | undefined> {
  const { catalog } = services;
  const tree = await findTree({ catalog, principal }, name);
  if (!tree) return undefined;
  const entries = await findEntries(catalog, tree, [...new Set(paths)]);
  return { tree, entries, contents: await ContentReader.of(services, catalog, tree.object) };
}

export async function openKey(services: StorageServices, principal: Principal, key: string): Promise<OpenedKey> {
  const [name, path = ''] = splitKey(key);
  const refuse = (reason: string): WharfError => new WharfError('not-found', `The key ${quote(key)} ${reason}.`);
  if (!treeNamed(name) || pathProblem(path))
    throw refuse("names no file. A key is an object's id, perhaps with @VERSION or :vSNAPSHOT, a slash and a path");
  const found = await lookUps.join(JSON.stringify([principal, name]), path, (paths) =>
    lookUp(services, principal, name, paths),
  );
  const file = found?.entries.find((entry) => entry.path === path);
  if (found && file && file.sha256 !== null) return { tree: found.tree, file, contents: found.contents };
  if (file?.url) throw refuse(`names a file that is not kept here. It lives at ${file.url}`);
  throw refuse(`names no file that ${principal.type === 'anonymous' ? 'can be read anonymously' : 'you may read'}`);
}
