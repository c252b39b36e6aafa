// What the object has, for a working copy.
import pMap from 'p-map';
import type { WharfClient } from '../../../client/client.js';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { checkPath } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import type { TreePage, TreeRef } from '../../../model/objects/trees.js';
import { FOLDER, type State, stateOfEntry } from './states.js';
import type { WorkingCopy } from './working-copy.js';

/** One look-up costs about as much as listing this many files. */
const FILES_PER_LOOKUP = 300;
const FEW_LOOKUPS = 4;

export type Remote = State & { mtime?: string };

/** The object at the newest version that the caller may read. */
export async function findObject(client: WharfClient, { origin, base }: WorkingCopy): Promise<DigitalObject> {
  const object = await client.getObject(origin.object, { view: origin.view }).catch((error) => {
    if (!(error instanceof WharfError) || systemCode(error) !== 'not-found' || client.url === origin.server)
      throw error;
    throw new WharfError(
      'not-found',
      `${error.message} This copy came from ${origin.server}, and you are asking ${client.url}.`,
    );
  });
  if (object.version >= base.newest) return object;
  // A pull would take the copy back, and remove files that the caller could not fetch again.
  const problem = `This copy has files of version ${base.newest}, but the newest that you may read is ${object.version}.`;
  throw new WharfError(
    'forbidden',
    `${problem} Nothing was changed. Are you signed in, and is it still shared with you?`,
  );
}

export function treeOf({ id, version, view }: DigitalObject): TreeRef {
  return { object: id, version, view };
}

function add(found: Map<string, Remote>, { files, folders }: TreePage): void {
  for (const { path, mtime } of folders) found.set(checkPath(path), { ...FOLDER, mtime });
  for (const file of files) found.set(checkPath(file.path), Object.assign(stateOfEntry(file), { mtime: file.mtime }));
}

/** The files are in the server's order. */
export async function listRemote(
  client: WharfClient,
  { id, version, view }: DigitalObject,
): Promise<Map<string, Remote>> {
  const found = new Map<string, Remote>();
  for await (const page of client.listFiles(id, { version, view })) add(found, page);
  return found;
}

/** At least these paths, and all below those of `folders` that are among them. Where that is quicker, everything. */
export async function lookUpRemote(
  client: WharfClient,
  object: DigitalObject,
  paths: Set<string>,
  folders: string[],
): Promise<Map<string, Remote>> {
  if (paths.size > FEW_LOOKUPS + object.files / FILES_PER_LOOKUP) return listRemote(client, object);
  const { id, version, view } = object;
  const found = new Map<string, Remote>();
  await pMap(paths, async (path) => add(found, await client.api.listFiles(id, { version, view, path })), {
    concurrency: 4,
  });
  for (const folder of folders.filter((path) => found.get(path)?.kind === 'folder')) {
    for await (const page of client.listFiles(id, { version, view, folder })) add(found, page);
  }
  return found;
}
