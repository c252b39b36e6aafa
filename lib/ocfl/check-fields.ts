// The rules for an inventory apart from its lists of digests and paths.

import { quote } from '../paths.js';
import type { Json, JsonObject } from './json-reader.js';
import { numberOfVersion } from './names.js';
import { type Inventory, isVersionName, specVersionOf, textAt, versionsOf } from './read-inventory.js';

/** Reports a finding about one inventory. */
export type Note = (code: string, message: string) => void;

const REQUIRED = ['id', 'type', 'digestAlgorithm', 'head'];
const URI = /^[a-z][a-z\d+.-]*:\S+$/i;
const TIME = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/i;

function isInternetTime(text: string): boolean {
  const day = TIME.exec(text)?.[1];
  // A Date takes 30 February for a day in March.
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) === true;
}

function checkKeys(object: JsonObject, known: string[], where: string, note: Note): void {
  for (const key of object.keys())
    if (!known.includes(key)) note('E102', `${where} has the key ${quote(key)}, which OCFL does not define.`);
}

function checkUser(user: Json, where: string, note: Note): void {
  if (!(user instanceof Map)) {
    note('E054', `${where} must be a JSON object with a name.`);
    return;
  }
  checkKeys(user, ['name', 'address'], where, note);
  if (textAt(user, 'name') === undefined) note('E054', `${where} must have a name, as a string.`);
  const address = user.get('address');
  if (address === undefined) note('W008', `${where} should have an address.`);
  else if (typeof address !== 'string') note('E054', `${where} has an address that is no string.`);
  else if (!URI.test(address)) note('W009', `${where} has the address ${quote(address)}, which should be a URI.`);
}

function checkVersion(name: string, version: Json, note: Note): void {
  const where = `Version ${quote(name)}`;
  if (!(version instanceof Map)) {
    note('E047', `${where} must be a JSON object.`);
    return;
  }
  checkKeys(version, ['created', 'state', 'message', 'user'], where, note);
  for (const key of ['created', 'state']) if (!version.has(key)) note('E048', `${where} must have "${key}".`);
  for (const key of ['message', 'user']) if (!version.has(key)) note('W007', `${where} should have a ${key}.`);
  if (version.has('created') && !isInternetTime(textAt(version, 'created') ?? ''))
    note('E049', `${where} must give "created" with seconds and a time zone, like 2026-01-31T12:00:00Z.`);
  if (version.has('state') && !(version.get('state') instanceof Map))
    note('E050', `${where} has a state that is no JSON object.`);
  if (version.has('message') && textAt(version, 'message') === undefined)
    note('E094', `${where} has a message that is no string.`);
  const user = version.get('user');
  if (user !== undefined) checkUser(user, `The user of version ${quote(name)}`, note);
}

/** `names` are in order. */
function checkSequence(names: string[], note: Note): void {
  const [first] = names;
  if (!first) {
    note('E008', 'It must have at least one version.');
    return;
  }
  if (numberOfVersion(first) !== 1) note('E009', `The versions must start at 1, not at ${first}.`);
  const isPadded = first.startsWith('v0');
  if (isPadded) note('W001', 'Version numbers should not be padded with zeros.');
  for (const [index, name] of names.entries()) {
    const before = names[index - 1];
    if (!before) continue;
    if (numberOfVersion(name) > numberOfVersion(before) + 1)
      note('E010', `There is no version between ${before} and ${name}.`);
    const isOtherWidth = isPadded ? name.length !== first.length : name.startsWith('v0');
    if (isOtherWidth) note('E012', `${name} and ${first} are not padded alike.`);
    else if (isPadded && !name.startsWith('v0')) note('E011', `${name} must start with v0, as padded names do.`);
    else continue;
    note('E013', `${name} does not follow the naming that ${first} has set.`);
  }
}

function checkVersions(inventory: Inventory, note: Note): void {
  const { fields } = inventory;
  if (!fields.has('versions')) {
    note('E041', 'It must have "versions".');
    return;
  }
  if (!(fields.get('versions') instanceof Map)) {
    note('E045', '"versions" must be a JSON object.');
    return;
  }
  const versions = versionsOf(inventory);
  for (const [name, version] of versions) {
    if (!isVersionName(name))
      note(name.startsWith('v') ? 'E105' : 'E104', `${quote(name)} must be a v and a whole number from 1.`);
    checkVersion(name, version, note);
  }
  const names = [...versions.keys()].filter(isVersionName);
  checkSequence(names, note);
  if (fields.has('head') && fields.get('head') !== names.at(-1))
    note('E040', `"head" must name the last version${names.length > 0 ? `, ${names.at(-1)}` : ''}.`);
}

function checkContentFolder(folder: Json | undefined, note: Note): void {
  if (folder === undefined) return;
  if (typeof folder !== 'string' || folder.includes('/'))
    note('E017', '"contentDirectory" must be a name without a slash.');
  else if (folder === '.' || folder === '..') note('E018', '"contentDirectory" must not be "." or "..".');
  else if (folder === '') note('E108', '"contentDirectory" must not be empty.');
}

export function checkFields(inventory: Inventory, note: Note): void {
  const { fields } = inventory;
  checkKeys(fields, [...REQUIRED, 'contentDirectory', 'manifest', 'versions', 'fixity'], 'It', note);
  for (const key of REQUIRED) if (!fields.has(key)) note('E036', `It must have "${key}".`);
  const id = textAt(fields, 'id');
  if (fields.has('id') && !id) note('E037', '"id" must be a string that is not empty.');
  if (id && !URI.test(id)) note('W005', `The id ${quote(id)} should be a URI.`);
  if (fields.has('type') && !specVersionOf(inventory))
    note('E038', '"type" must be https://ocfl.io/1.1/spec/#inventory, or the same with 1.0.');
  const algorithm = fields.get('digestAlgorithm');
  if (algorithm === 'sha256') note('W004', 'Content is addressed by sha256, where OCFL recommends sha512.');
  else if (algorithm !== undefined && algorithm !== 'sha512')
    note('E025', '"digestAlgorithm" must be sha512 or sha256.');
  checkContentFolder(fields.get('contentDirectory'), note);
  if (!fields.has('manifest')) note('E041', 'It must have "manifest".');
  else if (!inventory.manifest) note('E106', '"manifest" must be a JSON object.');
  checkVersions(inventory, note);
  const fixity = fields.get('fixity');
  if (fixity !== undefined && !(fixity instanceof Map)) note('E111', '"fixity" must be a JSON object.');
  for (const name of fixity instanceof Map ? fixity.keys() : [])
    if (!inventory.fixity.has(name)) note('E057', `The fixity for ${quote(name)} must be a JSON object.`);
}
