import { createHash } from 'node:crypto';
import { type BigIntStats, lstatSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { Pacer } from '../lib/async/pacer.js';
import { isAbsence, systemCode, WharfError } from '../lib/errors.js';
import { formatMtime } from '../lib/files/file-times.js';
import { unreadable } from '../lib/files/unreadable.js';
import { checkFileCount } from '../lib/limits.js';
import { checkPath, quote } from '../lib/paths.js';
import type { Totals } from '../model/objects/trees.js';
import type { Warning } from '../model/operations/operations.js';
import { IGNORE_FILE, IgnoreRules, isRecordsFolder } from './ignoring.js';
import { LINK_REPEATS, LinkRepeats } from './link-repeats.js';

export interface LocalFile {
  type: 'file';
  path: string;
  /** Where it lies on this machine. */
  source: string;
  size: number;
  mtime?: string;
  executable: boolean;
  /** Where it is known beforehand. The bytes must have it, so their time does not matter. */
  sha256?: string;
  /** More digests, for the server to check and keep. */
  fixity?: Record<string, string>;
}

export type LocalEntry = LocalFile | { type: 'folder'; path: string; mtime?: string };

export interface LocalTree {
  entries: LocalEntry[];
  totals: Totals;
  /** What was left out and why, and where links repeat a folder. */
  warnings: Warning[];
}

export function reading<T>(source: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw unreadable(source, error);
  }
}

/** What a name stands for, once a link is followed. */
type Found =
  | Omit<LocalFile, 'path' | 'source'>
  | { type: 'folder'; id: string; mtime?: string; byLink: boolean }
  | { type: 'skipped'; code: string; reason: string };

function skipped(code: string, reason: string): Found {
  return { type: 'skipped', code, reason };
}

function idOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

function foundOf(stats: BigIntStats, byLink: boolean): Found {
  const mtime = formatMtime(stats.mtimeNs);
  if (stats.isFile())
    return { type: 'file', size: Number(stats.size), mtime, executable: (stats.mode & 0o100n) !== 0n };
  if (stats.isDirectory()) return { type: 'folder', id: idOf(stats), mtime, byLink };
  return skipped('special-file', 'It is a pipe, socket or device');
}

/** `boundary` is a folder that no link may lead out of. */
export function lookAt(source: string, boundary?: string): Found {
  const stats = reading(source, () => lstatSync(source, { bigint: true }));
  if (!stats.isSymbolicLink()) return foundOf(stats, false);
  try {
    if (boundary && !`${realpathSync(source)}/`.startsWith(`${boundary}/`))
      return skipped('link-outside', 'It links to something outside the folder');
    return foundOf(statSync(source, { bigint: true }), true);
  } catch (error) {
    if (systemCode(error) === 'ELOOP') return skipped('link-loop', 'It is a link that leads back to itself');
    if (isAbsence(error)) return skipped('dangling-link', 'It links to nothing');
    throw unreadable(source, error);
  }
}

export function leftOut(path: string, { code, reason }: { code: string; reason: string }): Warning {
  return { code, message: `${reason}, so it is left out.`, path };
}

export const LINK_UPWARD = { code: 'link-loop', reason: 'It links to a folder above it' };
export const IGNORED = { code: 'ignored', reason: `${IGNORE_FILE} names it` };

class Scanner {
  readonly #tree: LocalTree = { entries: [], totals: { files: 0, bytes: 0 }, warnings: [] };
  readonly #foldersAbove = new Set<string>();
  readonly #repeats = new LinkRepeats();
  /** Of the folders that links keep leading into, so that a refusal need not wait for the disk. */
  readonly #listings = new Map<string, Map<string, Found>>();
  readonly #pacer: Pacer;

  constructor(
    signal?: AbortSignal,
    private readonly boundary?: string,
  ) {
    this.#pacer = new Pacer(signal);
  }

  async addContents(source: string, path: string, id: string, above?: IgnoreRules, byLink = false): Promise<void> {
    const times = this.#repeats.enter(id, path, byLink);
    const known = this.#listings.get(id);
    const names = known ? [...known.keys()] : reading(source, () => readdirSync(source)).sort();
    if (times > 1) this.#repeats.repeat(names.length, path);
    const listing = known ?? (times > 2 ? new Map<string, Found>() : undefined);
    const rules = names.includes(IGNORE_FILE) ? await above?.within(path, source) : above;
    this.#foldersAbove.add(id);
    for (const name of names) {
      const pause = this.#pacer.step();
      if (pause) await pause;
      const [inner, innerPath] = [`${source}/${name}`, checkPath(path ? `${path}/${name}` : name)];
      const found = known?.get(name) ?? lookAt(inner, this.boundary);
      if (!known) listing?.set(name, found);
      await this.add(inner, innerPath, found, rules);
    }
    this.#foldersAbove.delete(id);
    if (listing) this.#listings.set(id, listing);
  }

  async add(source: string, path: string, found: Found, rules?: IgnoreRules): Promise<void> {
    const { entries, totals, warnings } = this.#tree;
    if (found.type === 'folder' && isRecordsFolder(source)) return;
    if (rules?.ignores(path, found.type === 'folder')) return void warnings.push(leftOut(path, IGNORED));
    if (found.type === 'skipped') return void warnings.push(leftOut(path, found));
    const { mtime } = found;
    if (found.type === 'file') {
      entries.push({ type: 'file', path, source, size: found.size, mtime, executable: found.executable });
      totals.bytes += found.size;
      return checkFileCount(++totals.files);
    }
    if (this.#foldersAbove.has(found.id)) return void warnings.push(leftOut(path, LINK_UPWARD));
    entries.push({ type: 'folder', path, mtime });
    await this.addContents(source, path, found.id, rules, found.byLink);
  }

  finish(): LocalTree {
    return { ...this.#tree, warnings: [...this.#repeats.warnings(), ...this.#tree.warnings] };
  }
}

/**
 * Finds what to deposit. One folder stands for its contents; otherwise each path keeps its last name.
 * With `confined`, no link is followed out of that one folder. With `ignoring`, each .wharfignore is obeyed.
 */
export async function scanPaths(
  paths: string[],
  { confined = false, ignoring = false, signal }: { confined?: boolean; ignoring?: boolean; signal?: AbortSignal } = {},
): Promise<LocalTree> {
  const sources = paths.map((given) => {
    const stats = reading(given, () => (confined ? lstatSync : statSync)(given, { bigint: true }));
    return { source: resolve(given), name: basename(resolve(given)), stats };
  });
  const [first] = sources;
  if (first?.stats.isDirectory() && sources.length === 1) {
    const scanner = new Scanner(signal, confined ? realpathSync(first.source) : undefined);
    const rules = ignoring ? await IgnoreRules.above(first.source) : undefined;
    await scanner.addContents(first.source, '', idOf(first.stats), rules);
    return scanner.finish();
  }
  if (confined && !first?.stats.isFile()) {
    throw new WharfError(
      'invalid-path',
      `${quote(first?.name ?? '')} is a link or a special file, and is not followed.`,
    );
  }
  const scanner = new Scanner(signal);
  const [names, rulesIn] = [new Set<string>(), new Map<string, IgnoreRules>()];
  for (const { source, name } of sources) {
    if (names.has(name))
      throw new WharfError('path-conflict', `Two of the paths are named ${quote(name)}. Deposit a folder above them.`);
    names.add(name);
    const folder = dirname(source);
    if (ignoring && !rulesIn.has(folder)) rulesIn.set(folder, await IgnoreRules.at(folder));
    await scanner.add(source, checkPath(name), lookAt(source), rulesIn.get(folder));
  }
  return scanner.finish();
}

/** Changes with the path, size or time of any file, and with the path of any folder. */
export function fingerprintOf({ entries, warnings }: LocalTree): string {
  const hash = createHash('sha256');
  for (let start = 0; start < entries.length; start += 1000) {
    const facts = entries
      .slice(start, start + 1000)
      .map((entry) => (entry.type === 'file' ? [entry.path, entry.size, entry.mtime] : entry.path));
    hash.update(JSON.stringify(facts));
  }
  return hash.update(JSON.stringify(warnings.filter(({ code }) => code !== LINK_REPEATS))).digest('hex');
}
