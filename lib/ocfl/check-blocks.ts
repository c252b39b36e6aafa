// The rules for an inventory's manifest, states and fixity.
import { addAncestors, quote } from '../paths.js';
import type { Note } from './check-fields.js';
import {
  type Block,
  contentFolderOf,
  type Inventory,
  type Names,
  type Numbering,
  textAt,
  versionsOf,
} from './read-inventory.js';

/** The five that every OCFL client supports. Fixity in any other is passed over, as the specification asks. */
export const DIGEST_FORMS = new Map([
  ['md5', { digits: 32, code: 'E057' }],
  ['sha1', { digits: 40, code: 'E029' }],
  ['sha256', { digits: 64, code: 'E030' }],
  ['sha512', { digits: 128, code: 'E031' }],
  ['blake2b-512', { digits: 128, code: 'E032' }],
]);

const CONTENT_PATH = { slash: 'E100', name: 'E099', clash: 'E101' };
const LOGICAL_PATH = { slash: 'E053', name: 'E052', clash: 'E095' };

/** Returns a mark for each path that the block has. */
function checkPaths(block: Block, paths: Numbering, codes: typeof CONTENT_PATH, where: string, note: Note): Uint8Array {
  const isListed = new Uint8Array(paths.texts.length);
  const folders = new Set<string>();
  for (const number of block.paths) {
    const path = paths.text(number);
    if (isListed[number]) note(codes.clash, `${where} has ${quote(path)} more than once.`);
    isListed[number] = 1;
    if (path.startsWith('/') || path.endsWith('/'))
      note(codes.slash, `${where} has ${quote(path)}, which starts or ends with a slash.`);
    if (path === '' || /\/\/|(^|\/)\.\.?(\/|$)/.test(path))
      note(codes.name, `${where} has ${quote(path)}, with a name that is empty, "." or "..".`);
    if (!path.isWellFormed()) note('E033', `${where} has ${quote(path)}, which is not valid Unicode.`);
    addAncestors(path, folders);
  }
  for (const folder of folders)
    if (isListed[paths.find(folder) ?? -1])
      note(codes.clash, `${where} has ${quote(folder)} as a file and as a folder.`);
  return isListed;
}

function checkDigests(
  { keys }: Block,
  { digests }: Names,
  algorithm: string,
  codeOfRepeat: string,
  where: string,
  note: Note,
): void {
  const form = DIGEST_FORMS.get(algorithm);
  const seen = new Set<string>();
  for (const key of keys) {
    const digest = digests.text(key);
    const lower = /[A-Z]/.test(digest) ? digest.toLowerCase() : digest;
    if (seen.has(lower)) note(codeOfRepeat, `${where} has the digest ${quote(digest)} more than once.`);
    seen.add(lower);
    if (form && (digest.length !== form.digits || /[^\da-f]/.test(lower)))
      note(form.code, `${where} has ${quote(digest)}, where ${algorithm} takes ${form.digits} hexadecimal digits.`);
  }
}

function checkPlaces(inventory: Inventory, manifest: Block, { contentPaths }: Names, note: Note): void {
  const [versions, inner] = [versionsOf(inventory), `/${contentFolderOf(inventory)}/`];
  for (const number of manifest.paths) {
    const path = contentPaths.text(number);
    const slash = path.indexOf('/');
    if (!versions.has(path.slice(0, slash)) || !path.startsWith(inner, slash))
      note('E042', `The manifest has ${quote(path)}, which is not in the content folder of a version.`);
  }
}

function checkStates({ manifest, states }: Inventory, { digests, logicalPaths }: Names, note: Note): void {
  const inManifest = new Uint8Array(digests.texts.length);
  for (const key of manifest?.keys ?? []) inManifest[key] = 1;
  const lastUsedIn = new Int32Array(digests.texts.length).fill(-1);
  for (const [index, [name, state]] of [...states].entries()) {
    const where = `The state of ${quote(name)}`;
    for (const key of state.keys) {
      if (lastUsedIn[key] === index) note('E033', `${where} has the key ${quote(digests.text(key))} twice.`);
      lastUsedIn[key] = index;
      if (!inManifest[key]) note('E050', `${where} has ${quote(digests.text(key))}, which is no key of the manifest.`);
    }
    checkPaths(state, logicalPaths, LOGICAL_PATH, where, note);
  }
  for (const key of manifest?.keys ?? [])
    if (lastUsedIn[key] === -1) note('E107', `The manifest has ${quote(digests.text(key))}, which no version uses.`);
}

export function checkBlocks(inventory: Inventory, names: Names, note: Note): void {
  const { manifest, fields, fixity } = inventory;
  const { contentPaths } = names;
  const inManifest = manifest && checkPaths(manifest, contentPaths, CONTENT_PATH, 'The manifest', note);
  if (manifest) {
    checkDigests(manifest, names, textAt(fields, 'digestAlgorithm') ?? '', 'E096', 'The manifest', note);
    checkPlaces(inventory, manifest, names, note);
  }
  checkStates(inventory, names, note);
  for (const [algorithm, block] of fixity) {
    const where = `The fixity for ${quote(algorithm)}`;
    checkDigests(block, names, algorithm, 'E097', where, note);
    checkPaths(block, contentPaths, CONTENT_PATH, where, note);
    for (const path of block.paths)
      if (inManifest && !inManifest[path])
        note('E057', `${where} has ${quote(contentPaths.text(path))}, which is not in the manifest.`);
  }
}
