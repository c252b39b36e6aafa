// `wharf put --dry-run`.
import type { LocalFile, LocalTree } from '../../client/scan.js';
import { WharfError } from '../../lib/errors.js';
import { nameOf, parentOf, quote, shellWord } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { Warning } from '../../model/operations/operations.js';
import { describeErasure } from '../../model/storage/erasure-text.js';
import { isBag } from '../describing.js';
import { print } from '../output.js';
import { sayWarnings } from '../waiting.js';
import { countChanges, type FolderChanges, listChanges, noChanges, sorted } from './changes.js';
import type { LocalDeposit } from './deposit.js';
import { CONTENTS_AT_TOP, digestOf, filesOf, newFiles, type Present, unsent } from './updating.js';

/** What the server would refuse: a file where the object has a folder, or the reverse. */
function checkKinds({ entries }: LocalTree, { files, folders }: Present): void {
  const clash = entries.find(({ type, path }) => (type === 'file' ? folders : files).has(path));
  if (!clash) return;
  const kinds = clash.type === 'file' ? 'a file here and a folder' : 'a folder here and a file';
  throw new WharfError(
    'path-conflict',
    `${quote(clash.path)} is ${kinds} in the object. Remove it there, or use --sync.`,
  );
}

/** A real deposit gets this warning from the server. */
function warningsOfLoneFiles({ entries, warnings }: LocalTree, { files }: Present): Warning[] {
  if (entries.some(({ type }) => type === 'folder') || warnings.some(({ code }) => code === CONTENTS_AT_TOP)) return [];
  const namesakes = new Map(Array.from(files.keys(), (path) => [nameOf(path), path]));
  return entries.flatMap(({ path }) => {
    const other = files.has(path) ? undefined : namesakes.get(path);
    if (!other) return [];
    const message = `It would be a new file at the top. To replace ${quote(other)}, add --into ${shellWord(parentOf(other))}.`;
    return { code: 'lone-file-at-top', path, message };
  });
}

/** Only the server knows the erased names. But what was written after an erasure is hardly what that took. */
function warningsOfErasures(added: LocalFile[], { erasures = [] }: Present): Warning[] {
  return erasures.slice(-1).flatMap((erasure) => {
    const { length } = added.filter(({ mtime }) => !mtime || Date.parse(mtime) < Date.parse(erasure.at));
    const message = `This would add ${countOf(length, 'file')} from before an erasure. See that none is what was erased. ${describeErasure(erasure)}`;
    return length > 0 ? { code: 'older-than-erasure', message } : [];
  });
}

function changesOfFolders({ entries }: LocalTree, { folders }: Present, isSync: boolean): FolderChanges {
  const sent = new Set(entries.flatMap(({ type, path }) => (type === 'folder' ? path : [])));
  return {
    added: [...sent].filter((path) => !folders.has(path)).sort(),
    removed: isSync ? [...folders].filter((path) => !sent.has(path)).sort() : [],
  };
}

export function dryRun({ tree, request }: LocalDeposit, present: Present): void {
  if (request.unpack || request.references || isBag(request, tree)) {
    const advice = 'Leave out --unpack and --references, and take a bag as ordinary files with --no-bag.';
    throw new WharfError('invalid-request', `A dry run cannot look into a package or a list of references. ${advice}`);
  }
  if (!request.sync) checkKinds(tree, present);
  const found = noChanges();
  for (const file of filesOf(tree)) {
    const there = present.files.get(file.path);
    if (!there) found.added.push(file.path);
    else if (there.size !== file.size || there.executable !== file.executable || there.sha256 !== digestOf(file))
      found.changed.push(file.path);
  }
  if (request.sync) found.removed = unsent(tree, present).map(({ path }) => path);
  const [changes, folders] = [sorted(found), changesOfFolders(tree, present, Boolean(request.sync))];
  const warnings = [
    ...tree.warnings,
    ...(request.sync ? [] : warningsOfLoneFiles(tree, present)),
    ...warningsOfErasures(newFiles(tree, present), present),
  ];
  sayWarnings({ warnings });
  print({ object: present.object, version: present.version, changes, folders, warnings }, [
    ...listChanges(changes, folders),
    `A dry run, so nothing was deposited: ${countChanges(changes)}.`,
  ]);
}
