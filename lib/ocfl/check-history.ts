// An earlier version's inventory must tell the same story as the root's.
import { isDeepStrictEqual } from 'node:util';
import { quote } from '../paths.js';
import type { Note } from './check-fields.js';
import type { Json } from './json-reader.js';
import { type Block, type Inventory, type Names, versionsOf } from './read-inventory.js';

type SameContent = (earlier: number, root: number) => boolean;

/** Digests of two algorithms meet in the content paths that they stand for. */
function contentComparer(earlier: Inventory, root: Inventory, { digests, contentPaths }: Names): SameContent {
  if (earlier.fields.get('digestAlgorithm') === root.fields.get('digestAlgorithm'))
    return (one, other) => one === other || digests.text(one).toLowerCase() === digests.text(other).toLowerCase();
  const inRoot = root.manifest?.digestsByPath(contentPaths.texts.length);
  const translated = new Int32Array(digests.texts.length).fill(-1);
  earlier.manifest?.each((path, digest) => {
    translated[digest] = inRoot?.[path] ?? -1;
  });
  return (one, other) => translated[one] === other;
}

function compareStates(
  name: string,
  state: Block,
  inRoot: Block,
  isSame: SameContent,
  { logicalPaths }: Names,
  note: Note,
): void {
  const differs = (path: number, how: string): void =>
    note('E066', `In ${name}, ${quote(logicalPaths.text(path))} ${how} the root inventory.`);
  const unmatched = inRoot.digestsByPath(logicalPaths.texts.length);
  state.each((path, digest) => {
    const expected = unmatched[path] ?? -1;
    if (expected < 0) differs(path, 'is here, but not in');
    else if (!isSame(digest, expected)) differs(path, 'has other content here than in');
    unmatched[path] = -1;
  });
  for (const path of inRoot.paths) if (unmatched[path] !== -1) differs(path, 'is not here, but in');
}

function compareVersions(earlier: Inventory, root: Inventory, names: Names, note: Note): void {
  const isSame = contentComparer(earlier, root, names);
  const rootVersions = versionsOf(root);
  const field = (version: Json | undefined, key: string): unknown => version instanceof Map && version.get(key);
  for (const [name, version] of versionsOf(earlier)) {
    if (!rootVersions.has(name)) {
      note('E066', `It has the version ${quote(name)}, which the root inventory lacks.`);
      continue;
    }
    const [state, inRoot] = [earlier.states.get(name), root.states.get(name)];
    if (state && inRoot) compareStates(name, state, inRoot, isSame, names, note);
    for (const key of ['created', 'message', 'user'])
      if (!isDeepStrictEqual(field(version, key), field(rootVersions.get(name), key)))
        note('W011', `In ${name}, "${key}" should be the same as in the root inventory.`);
  }
}

function compareManifests(earlier: Inventory, root: Inventory, { contentPaths }: Names, note: Note): void {
  const [listed, versions] = [earlier.manifest?.digestsByPath(contentPaths.texts.length), versionsOf(earlier)];
  for (const number of root.manifest?.paths ?? []) {
    const path = contentPaths.text(number);
    if (listed?.[number] === -1 && versions.has(path.slice(0, path.indexOf('/'))))
      note('E023', `The manifest lacks ${quote(path)}.`);
  }
}

export function checkAgainstRoot(
  earlier: Inventory,
  isFirst: boolean,
  root: Inventory,
  names: Names,
  note: Note,
): void {
  const differs = (key: string): boolean => !isDeepStrictEqual(earlier.fields.get(key), root.fields.get(key));
  if (differs('id')) {
    note('E037', 'It has another id than the root inventory.');
    note('E110', "An object's id must not change between versions.");
  }
  if (differs('contentDirectory'))
    note(isFirst ? 'E019' : 'E020', '"contentDirectory" is not as in the root inventory.');
  compareManifests(earlier, root, names, note);
  compareVersions(earlier, root, names, note);
}
