// `wharf put` held against the object that it goes to: --into and --sync.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { WharfClient } from '../../client/client.js';
import { LINK_REPEATS } from '../../client/link-repeats.js';
import { type LocalEntry, type LocalFile, type LocalTree, reading } from '../../client/scan.js';
import { digestOfFile } from '../../client/tree-writer.js';
import { WharfError } from '../../lib/errors.js';
import { checkPath, joinPath, parentOf, quote, shellWord } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { FileEntry } from '../../model/objects/trees.js';
import type { Operation, Warning } from '../../model/operations/operations.js';
import type { ErasureNotice } from '../../model/storage/erasures.js';
import { sayWarnings } from '../waiting.js';
import { type Changes, confirmRemoval, countLost, MANY_FILES, noChanges, sorted, WRONG_FOLDER } from './changes.js';
import type { LocalDeposit } from './deposit.js';
import { WorkingCopy } from './working-copy/working-copy.js';

/** How many of a local folder's last names are tried as a path in the object. */
const NAMES_TRIED = 4;
export const CONTENTS_AT_TOP = 'contents-at-top';

/** The same deposit below a folder. */
export function movedInto(folder: string, deposit: LocalDeposit): LocalDeposit {
  const below = <Located extends { path?: string }>(one: Located): Located =>
    one.path === undefined ? one : { ...one, path: checkPath(joinPath(folder, one.path)) };
  const { tree, request, attributes } = deposit;
  const entries: LocalEntry[] = [{ type: 'folder', path: folder }, ...tree.entries.map(below)];
  return {
    ...deposit,
    tree: { ...tree, entries, warnings: tree.warnings.map(below) },
    attributes: attributes.map(below),
    // The server would open a bag in a lone folder, and put its files at the top.
    request: { ...request, bag: false, sync: request.sync && { folder } },
  };
}

/** Where the object has a folder of the name of the one whose contents are about to land at its top. */
export async function warningsOfMissingInto(
  client: WharfClient,
  { paths, tree, request }: LocalDeposit,
): Promise<Warning[]> {
  const source = resolve(paths[0] ?? '');
  const [first] = tree.entries;
  if (!request.object || paths.length > 1 || (first?.type === 'file' && first.source === source)) return [];
  const names = source.split('/').filter(Boolean);
  for (let count = Math.min(NAMES_TRIED, names.length); count > 0; count--) {
    const path = names.slice(-count).join('/');
    // Whatever else is wrong, the deposit itself says so.
    const found = await client.api.listFiles(request.object, { view: request.view, path }).catch(() => undefined);
    if (!found?.folders.length || tree.entries.some((entry) => entry.path === path)) continue;
    const message = `The object has a folder ${quote(path)}, but what is in yours goes to the top. To put it into that folder, add --into ${shellWord(path)}.`;
    return [{ code: CONTENTS_AT_TOP, message }];
  }
  return [];
}

/** What the deposit's view has now, or the folder of it that is given. */
export interface Present {
  object: string | null;
  version: number | null;
  files: Map<string, FileEntry>;
  folders: Set<string>;
  erasures?: ErasureNotice[];
}

export async function listPresent(client: WharfClient, { request }: LocalDeposit, folder?: string): Promise<Present> {
  const present: Present = { object: null, version: null, files: new Map(), folders: new Set() };
  if (!request.object) return present;
  const { id, version, views, view: main, erasures } = await client.getObject(request.object);
  const { view = main } = request;
  for (let path = views.includes(view) ? folder : ''; path; path = parentOf(path)) {
    const { files, folders } = await client.api.listFiles(id, { version, view, path });
    if (files.length > 0)
      throw new WharfError('path-conflict', `${quote(path)} is a file in the object, so nothing can go into it.`);
    if (folders.length > 0 && path === folder) present.folders.add(path);
  }
  for await (const page of views.includes(view) ? client.listFiles(id, { version, view, folder }) : []) {
    for (const file of page.files) present.files.set(file.path, file);
    for (const { path } of page.folders) present.folders.add(path);
  }
  return { ...present, object: id, version, erasures };
}

/** A sync removes what is not sent. So what had to be left out here is sent as the object has it, which takes no bytes. */
export function keepingSkipped(tree: LocalTree, { files, folders }: Present): LocalTree {
  const skipped = new Set(tree.warnings.flatMap(({ code, path }) => (code === LINK_REPEATS ? [] : (path ?? []))));
  if (skipped.size === 0) return tree;
  const isSkipped = (path: string): boolean => path !== '' && (skipped.has(path) || isSkipped(parentOf(path)));
  const kept = [...files.values()]
    .filter(({ path }) => isSkipped(path))
    .map(({ path, size, sha256, mtime, executable }): LocalFile => {
      if (sha256) return { type: 'file', path, source: '', size, sha256, mtime, executable };
      const problem = 'lives elsewhere and is left out here, so a sync cannot keep it. Deposit without --sync';
      throw new WharfError('path-conflict', `${quote(path)} ${problem}.`);
    });
  const keptFolders = [...folders].filter(isSkipped).map((path): LocalEntry => ({ type: 'folder', path }));
  return {
    entries: [...tree.entries, ...keptFolders, ...kept],
    totals: {
      files: tree.totals.files + kept.length,
      bytes: kept.reduce((sum, { size }) => sum + size, tree.totals.bytes),
    },
    warnings: tree.warnings.map(({ path = '', ...warning }) =>
      skipped.has(path) && (files.has(path) || folders.has(path))
        ? { ...warning, path, message: `${warning.message} The object keeps what it has there.` }
        : { ...warning, path: path || undefined },
    ),
  };
}

export function filesOf({ entries }: LocalTree): LocalFile[] {
  return entries.filter((entry) => entry.type === 'file');
}

export function digestOf({ sha256, source }: LocalFile): string {
  return sha256 ?? reading(source, () => digestOfFile(source));
}

export function newFiles(tree: LocalTree, { files }: Present): LocalFile[] {
  return filesOf(tree).filter(({ path }) => !files.has(path));
}

export function unsent(tree: LocalTree, { files }: Present): FileEntry[] {
  const sent = new Set(filesOf(tree).map(({ path }) => path));
  return [...files.values()].filter(({ path }) => !sent.has(path));
}

/** Why the deposit may be less than its owner takes it for. */
function doubtsAbout({ paths, tree }: LocalDeposit): string | undefined {
  if (tree.warnings.some(({ code }) => code === CONTENTS_AT_TOP)) return 'Is --into missing?';
  if (!paths.some((path) => WorkingCopy.find(statSync(path).isDirectory() ? path : dirname(path))?.origin.filter))
    return undefined;
  return 'The working copy has only a part of the object. "wharf push" leaves the rest alone.';
}

/** Asks before a sync that takes away most of what is there, or anything where it looks like a mistake. */
export async function confirmSync(deposit: LocalDeposit, present: Present): Promise<void> {
  const [{ tree, request }, { object, version, files }] = [deposit, present];
  const doubt = doubtsAbout(deposit);
  const isTooMany = (count: number): boolean => (doubt ? count > 0 : count >= MANY_FILES && count > files.size / 2);
  const removed = unsent(tree, present);
  if (!isTooMany(removed.length)) return;
  const lost = countLost(
    removed.map(({ sha256 }) => sha256 ?? ''),
    newFiles(tree, present).map(digestOf),
  );
  if (!isTooMany(lost)) return;
  sayWarnings(tree);
  const place = typeof request.sync === 'object' ? `in ${quote(request.sync.folder)} ` : '';
  const loss = `${lost.toLocaleString('en')} of the ${countOf(files.size, 'file')} ${place}of object ${object}`;
  await confirmRemoval(`This sync ${request.unpack ? 'may' : 'would'} remove ${loss}. ${doubt ?? WRONG_FOLDER}`, {
    object,
    version,
  });
}

type Side = Partial<Pick<FileEntry, 'sha256' | 'url' | 'executable'>> | null;

/** Null for nothing and for a folder. */
function contentOf(side: unknown): string | null {
  const { sha256, url, executable } = (side as Side) ?? {};
  return (sha256 ?? url) ? `${sha256 ?? url} ${executable}` : null;
}

/** What a finished deposit has done. The server is asked, since it may have unpacked or processed the files. */
export async function changesOf(client: WharfClient, done: Operation, view?: string): Promise<Changes> {
  const { object, version, changeCounts } = done;
  const changes = noChanges();
  if (!object || !version || done.unchanged || (changeCounts && !Object.values(changeCounts).some(Boolean)))
    return changes;
  for await (const { items } of client.annotations.diff(object, { from: version - 1, to: version, view })) {
    for (const item of items.filter(({ kind }) => kind === 'file' || kind === 'folder')) {
      const [before, after] = [contentOf(item.before), contentOf(item.after)];
      if (before !== after) changes[before && after ? 'changed' : after ? 'added' : 'removed'].push(item.name);
    }
  }
  return sorted(changes);
}
