import { createHash } from 'node:crypto';
import { type BigIntStats, lstatSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { Pacer } from '../lib/async/pacer.js';
import { isAbsence, systemCode, WharfError } from '../lib/errors.js';
import { formatMtime } from '../lib/files/file-times.js';
import { unreadable } from '../lib/files/unreadable.js';
import { checkFileCount } from '../lib/limits.js';
import { checkPath, quote } from '../lib/paths.js';
import type { Totals } from '../model/objects/trees.js';
import type { Warning } from '../model/operations/operations.js';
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

function reading<T>(source: string, read: () => T): T {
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

class Scanner {
  readonly #tree: LocalTree = { entries: [], totals: { files: 0, bytes: 0 }, warnings: [] };
  readonly #foldersAbove = new Set<string>();
  readonly #repeats = new LinkRepeats();
  /** Of the folders that links keep leading into, so that a refusal need not wait for the disk. */
  readonly #listings = new Map<string, Map<string, Found>>();
  readonly #pacer: Pacer;

  /** `boundary` is a folder that no link may lead out of. */
  constructor(
    signal?: AbortSignal,
    private readonly boundary?: string,
  ) {
    this.#pacer = new Pacer(signal);
  }

  async addContents(source: string, path: string, id: string, byLink = false): Promise<void> {
    const times = this.#repeats.enter(id, path, byLink);
    const known = this.#listings.get(id);
    const names = known ? [...known.keys()] : reading(source, () => readdirSync(source)).sort();
    if (times > 1) this.#repeats.repeat(names.length, path);
    const listing = known ?? (times > 2 ? new Map<string, Found>() : undefined);
    this.#foldersAbove.add(id);
    for (const name of names) {
      const pause = this.#pacer.step();
      if (pause) await pause;
      const [inner, innerPath] = [`${source}/${name}`, checkPath(path ? `${path}/${name}` : name)];
      const found = known?.get(name) ?? this.look(inner);
      if (!known) listing?.set(name, found);
      await this.add(inner, innerPath, found);
    }
    this.#foldersAbove.delete(id);
    if (listing) this.#listings.set(id, listing);
  }

  async add(source: string, path: string, found: Found): Promise<void> {
    const { entries, totals } = this.#tree;
    if (found.type === 'skipped') return this.#skip(path, found.code, found.reason);
    const { mtime } = found;
    if (found.type === 'file') {
      entries.push({ type: 'file', path, source, size: found.size, mtime, executable: found.executable });
      totals.bytes += found.size;
      return checkFileCount(++totals.files);
    }
    if (this.#foldersAbove.has(found.id)) return this.#skip(path, 'link-loop', 'It links to a folder above it');
    entries.push({ type: 'folder', path, mtime });
    await this.addContents(source, path, found.id, found.byLink);
  }

  look(source: string): Found {
    const stats = reading(source, () => lstatSync(source, { bigint: true }));
    if (!stats.isSymbolicLink()) return foundOf(stats, false);
    try {
      if (this.boundary && !`${realpathSync(source)}/`.startsWith(`${this.boundary}/`))
        return skipped('link-outside', 'It links to something outside the folder');
      return foundOf(statSync(source, { bigint: true }), true);
    } catch (error) {
      if (systemCode(error) === 'ELOOP') return skipped('link-loop', 'It is a link that leads back to itself');
      if (isAbsence(error)) return skipped('dangling-link', 'It links to nothing');
      throw unreadable(source, error);
    }
  }

  finish(): LocalTree {
    return { ...this.#tree, warnings: [...this.#repeats.warnings(), ...this.#tree.warnings] };
  }

  #skip(path: string, code: string, reason: string): void {
    this.#tree.warnings.push({ code, message: `${reason}, so it is left out.`, path });
  }
}

/**
 * Finds what to deposit. One folder stands for its contents; otherwise each path keeps its last name.
 * With `confined`, no link is followed out of that one folder.
 */
export async function scanPaths(
  paths: string[],
  { confined = false, signal }: { confined?: boolean; signal?: AbortSignal } = {},
): Promise<LocalTree> {
  const sources = paths.map((given) => {
    const stats = reading(given, () => (confined ? lstatSync : statSync)(given, { bigint: true }));
    return { source: resolve(given), name: basename(resolve(given)), stats };
  });
  const [first] = sources;
  if (first?.stats.isDirectory() && sources.length === 1) {
    const scanner = new Scanner(signal, confined ? realpathSync(first.source) : undefined);
    await scanner.addContents(first.source, '', idOf(first.stats));
    return scanner.finish();
  }
  if (confined && !first?.stats.isFile()) {
    throw new WharfError(
      'invalid-path',
      `${quote(first?.name ?? '')} is a link or a special file, and is not followed.`,
    );
  }
  const scanner = new Scanner(signal);
  const names = new Set<string>();
  for (const { source, name } of sources) {
    if (names.has(name))
      throw new WharfError('path-conflict', `Two of the paths are named ${quote(name)}. Deposit a folder above them.`);
    names.add(name);
    await scanner.add(source, checkPath(name), scanner.look(source));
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
