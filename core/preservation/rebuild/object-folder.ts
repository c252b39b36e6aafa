import { createHash, type Hash } from 'node:crypto';
import { constants } from 'node:fs';
import { open, readdir, readFile } from 'node:fs/promises';
import { isAbsence, WharfError } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import { observed } from '../../../lib/files/write-stream.js';
import { sha256Of } from '../../../lib/ids.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { linesIn } from '../../../lib/text/lines.js';
import { checkNotNewer } from '../../../lib/version.js';
import type { ImportedVersion } from '../../../model/objects/imports.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { Provenance } from '../../../model/objects/objects.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { ViewDefinition } from '../../../model/objects/views.js';
import type { Actor, EventType } from '../../../model/people/events.js';
import type { NewApp } from '../../../model/tasks/apps.js';
import { ARCHIVE_FORMAT } from '../../objects/change.js';
import type { Archive } from '../../storage/archive/archive.js';
import type { VersionHeader } from '../../storage/archive/inventory.js';
import { logPathOf, SIDECAR } from '../../storage/archive/layout.js';

/** Matches the content paths of the archive's own files. */
export const META_CONTENT = /^v\d+\/content\/meta\//;

/** Finds such a path, or their logical one, in a line of an inventory. */
const META_PATH = /"(v\d+\/content\/)?meta\//;

/** The folder may not have been verified yet, and a pipe in a file's place must not be waited for. */
const READ = constants.O_RDONLY | constants.O_NONBLOCK;

/** A version's meta/object.json. */
export interface Description {
  format: number;
  id: string;
  kind: 'data' | 'app';
  group: string;
  unit: string;
  position: number;
  objectCreatedAt: string;
  operation: string;
  createdBy: string;
  message?: string;
  revertedTo?: number;
  revision: number;
  investigation: string | null;
  metadata: Metadata;
  provenance: Provenance | null;
  views: Record<string, Totals>;
  filesChanged: boolean;
  depositedViews?: string[];
  viewRules?: Record<string, ViewDefinition>;
  derivedView?: { name: string; provenance: Provenance };
  app?: NewApp;
  imported?: ImportedVersion;
}

export interface LogEntry {
  format: number;
  object: string;
  number: number;
  previous: string | null;
  event: string;
  position: number;
  time: string;
  user: Actor | null;
  type: EventType;
  external?: boolean;
  details: object;
}

export type InventoryLine =
  | { part: 'manifest'; digest: string; paths: string[] }
  | { part: 'version'; version: number; header: VersionHeader }
  | { part: 'state'; version: number; digest: string; paths: string[] }
  | { part: 'fixity'; algorithm: string; digest: string; paths: string[] };

/** Reads what an object's folder says of itself, and holds each file against its digest. */
export class ObjectFolder {
  constructor(
    private readonly archive: Archive,
    readonly id: string,
  ) {}

  damage(path: string): WharfError {
    return new WharfError('archive-damaged', `${path} of object ${this.id} is missing or damaged.`);
  }

  checkFormat(path: string, { format }: { format: number }): void {
    checkNotNewer(`${path} of object ${this.id}`, format, ARCHIVE_FORMAT);
  }

  #explain(path: string, error: unknown): unknown {
    return isAbsence(error) || error instanceof SyntaxError ? this.damage(path) : error;
  }

  #text(path: string): Promise<string> {
    return readFile(this.archive.contentFile(this.id, path), { encoding: 'utf8', flag: READ }).catch((error) =>
      Promise.reject(this.#explain(path, error)),
    );
  }

  /** Of a version's inventory, or without one of the root's. */
  async inventoryDigest(version?: number): Promise<string> {
    return (await this.#text(version ? `v${version}/${SIDECAR}` : SIDECAR)).slice(0, 64);
  }

  /** Hands a file's lines to `use`, and returns its size. What `use` has made of them counts only once it has returned. */
  async readLines(path: string, sha256: string, use: (lines: string[]) => Promise<unknown>): Promise<number> {
    const hash = createHash('sha256');
    const handle = await open(this.archive.contentFile(this.id, path), READ).catch((error) =>
      Promise.reject(this.#explain(path, error)),
    );
    const file = handle.createReadStream({ highWaterMark: 512 * 1024 });
    try {
      for await (const lines of linesIn(observed<Buffer>(file, (chunk) => hash.update(chunk)))) await use(lines);
    } catch (error) {
      throw this.#explain(path, error);
    }
    if (hash.digest('hex') !== sha256) throw this.damage(path);
    return file.bytesRead;
  }

  /**
   * Relies on the layout that `inventoryText` gives it. With `listings`, only the lines about meta/ files are read, and
   * it is filled with the digest of the lines of the manifest, of each version's state and of each algorithm's fixity.
   */
  async readInventory(
    sha256: string,
    use: (lines: InventoryLine[]) => Promise<void>,
    listings?: Map<string, string>,
  ): Promise<void> {
    let [block, name] = ['', ''];
    let listed: string[] = [];
    const hashes = new Map<string, Hash>();
    function hashListed(): void {
      if (listed.length === 0) return;
      const listing = block === 'manifest' ? block : name;
      hashes.set(listing, (hashes.get(listing) ?? createHash('sha256')).update(`\n${listed.join('\n')}`));
      listed = [];
    }
    function parse(line: string): InventoryLine[] {
      if (line.startsWith('  "')) {
        if (listings && listed.push(line) >= 1000) hashListed();
        if (listings && !META_PATH.test(line)) return [];
        const colon = line.indexOf(':');
        const entry = {
          digest: line.slice(3, colon - 1),
          paths: JSON.parse(line.slice(colon + 1, line.lastIndexOf(']') + 1)),
        };
        if (block === 'manifest') return [{ part: 'manifest', ...entry }];
        if (block === 'fixity') return [{ part: 'fixity', algorithm: name, ...entry }];
        return [{ part: 'state', version: Number(name.slice(1)), ...entry }];
      }
      hashListed();
      const [start = '', indent, key = ''] = /^( ?)"([\w-]+)":(?=\{)/.exec(line) ?? [];
      if (indent === '') block = key;
      else if (indent) name = key;
      if (!indent || block !== 'versions') return [];
      const { created, message, user } = JSON.parse(`${line.slice(start.length)}}}`);
      return [
        { part: 'version', version: Number(name.slice(1)), header: { created: new Date(created), message, user } },
      ];
    }
    await this.readLines(INVENTORY, sha256, (lines) => use(lines.flatMap(parse)));
    for (const [listing, hash] of hashes) listings?.set(listing, hash.digest('hex'));
  }

  async versionHeaders(): Promise<VersionHeader[]> {
    const headers: VersionHeader[] = [];
    const note = async (lines: InventoryLine[]): Promise<void> => {
      for (const line of lines) if (line.part === 'version') headers.push(line.header);
    };
    await this.readInventory(await this.inventoryDigest(), note, new Map());
    return headers;
  }

  async *log(): AsyncGenerator<{ entry: LogEntry; body: string; digest: string }> {
    const names = (await unlessMissing(readdir(this.archive.contentFile(this.id, 'logs')))) ?? [];
    const length = names.filter((name) => /^\d{8}\.json$/.test(name)).length;
    let previous: string | null = null;
    for (let number = 1; number <= length; number++) {
      const path = logPathOf(number);
      const body = await this.#text(path);
      let entry: LogEntry;
      try {
        entry = JSON.parse(body);
      } catch {
        throw this.damage(path);
      }
      if (entry.object !== this.id || entry.number !== number) throw this.damage(path);
      if (entry.previous !== previous) throw this.damage(`${logPathOf(Math.max(1, number - 1))} or the entry after it`);
      this.checkFormat(path, entry);
      previous = sha256Of(body);
      yield { entry, body, digest: previous };
    }
  }
}
