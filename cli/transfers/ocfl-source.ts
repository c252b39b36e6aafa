// Another system's object, as the deposits that reproduce its versions.
import { createHash } from 'node:crypto';
import { basename, resolve } from 'node:path';
import type { LocalEntry, LocalFile, LocalTree } from '../../client/scan.js';
import { WharfError } from '../../lib/errors.js';
import { describeIssues } from '../../lib/fields.js';
import { checkFileCount, LIMITS } from '../../lib/limits.js';
import { DIGEST_FORMS } from '../../lib/ocfl/check-blocks.js';
import type { Json } from '../../lib/ocfl/json-reader.js';
import { type Inventory, type Names, textAt, versionsOf } from '../../lib/ocfl/read-inventory.js';
import { describeFinding } from '../../lib/ocfl/report.js';
import { validateObject } from '../../lib/ocfl/validate-object.js';
import { addAncestors, checkPath, quote } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import { ImportedVersion } from '../../model/objects/imports.js';
import type { Warning } from '../../model/operations/operations.js';

const ERRORS_SHOWN = 3;

export class Source {
  readonly id: string;
  readonly versions: ImportedVersion[];
  /** What is not carried over. */
  readonly warnings: Warning[];
  /** Summed over its versions. */
  readonly files: number;

  readonly #inventory: Inventory;
  readonly #names: Names;
  /** These two are by the number of the manifest's digest. */
  readonly #contentPaths: Int32Array;
  readonly #fixity = new Map<string, Int32Array>();
  /** And these by the number of the content path. */
  readonly #sizes = new Map<number, number>();
  readonly #sha256 = new Map<number, string>();

  /** Reads all of the object, and throws if it is invalid or has what Datawharf cannot hold. */
  constructor(readonly folder: string) {
    const { id, inventory, names, errors, besides } = validateObject(folder, {
      onContent: (number, size, sha256) => {
        this.#sizes.set(number, size);
        this.#sha256.set(number, sha256);
      },
    });
    if (errors.length > 0 || !id || !inventory) {
      const more = errors.length > ERRORS_SHOWN ? ' "wharf ocfl validate" lists more.' : '';
      const shown = errors.slice(0, ERRORS_SHOWN).map(describeFinding).join(' ');
      throw new WharfError('invalid-ocfl', `It is not a valid OCFL object. ${shown}${more}`);
    }
    this.id = id;
    this.#inventory = inventory;
    this.#names = names;
    this.#contentPaths = new Int32Array(names.digests.texts.length);
    inventory.manifest?.each((path, digest) => {
      this.#contentPaths[digest] = path;
    });
    this.files = this.#countWithinLimits();
    this.versions = [...versionsOf(inventory)].map(([name, block]) => this.#describe(name, block));
    this.warnings = besides.map((path) => ({
      code: 'not-imported',
      message: "It is no part of any version's files, and is not carried over.",
      path: `${path}/`,
    }));
    this.#gatherFixity();
  }

  #countWithinLimits(): number {
    const counts = [...this.#inventory.states.values()].map(({ paths }) => paths.length);
    counts.forEach(checkFileCount);
    this.#names.logicalPaths.texts.forEach(checkPath);
    const files = counts.reduce((sum, count) => sum + count, 0);
    if (files <= LIMITS.filesInObject) return files;
    const limit = countOf(LIMITS.filesInObject, 'file');
    throw new WharfError('limit-exceeded', `An object holds at most ${limit}, summed over its versions.`);
  }

  #describe(version: string, block: Json): ImportedVersion {
    const user = block instanceof Map ? block.get('user') : undefined;
    const fields = {
      id: this.id,
      version,
      created: textAt(block, 'created'),
      message: textAt(block, 'message'),
      user: user && { name: textAt(user, 'name'), address: textAt(user, 'address') },
    };
    // An id need only be unique in its own root. The folder's name tells apart the objects that share one.
    const hash = createHash('sha256').update(JSON.stringify([basename(resolve(this.folder)), fields]));
    for (const [path, digest] of this.#stateOf(version))
      hash.update(`${this.#sha256.get(this.#contentPaths[digest] ?? -1)}${path}\0`);
    const { data, error } = ImportedVersion.safeParse({ ...fields, fingerprint: hash.digest('hex') });
    if (error) throw new WharfError('invalid-request', `${version} cannot be recorded. ${describeIssues(error)}.`);
    return data;
  }

  #gatherFixity(): void {
    const { manifest, fixity, fields } = this.#inventory;
    const digestOfPath = manifest?.digestsByPath(this.#names.contentPaths.texts.length) ?? [];
    for (const [algorithm, block] of [...fixity, [textAt(fields, 'digestAlgorithm') ?? '', manifest] as const]) {
      if (algorithm === 'sha256' || !DIGEST_FORMS.has(algorithm)) continue;
      const values = new Int32Array(this.#contentPaths.length).fill(-1);
      block?.each((path, value) => {
        values[digestOfPath[path] ?? -1] = value;
      });
      this.#fixity.set(algorithm, values);
    }
    for (const algorithm of [...fixity.keys()].filter((one) => !DIGEST_FORMS.has(one))) {
      const message = `The fixity values in ${quote(algorithm)} are neither checked nor carried over.`;
      this.warnings.push({ code: 'not-imported', message });
    }
  }

  /** Sorted by path. */
  #stateOf(version: string): [path: string, digest: number][] {
    const state: [string, number][] = [];
    this.#inventory.states
      .get(version)
      ?.each((path, digest) => state.push([this.#names.logicalPaths.text(path), digest]));
    return state.sort(([one], [other]) => (one < other ? -1 : 1));
  }

  #fileOf(path: string, digest: number): LocalFile {
    const content = this.#contentPaths[digest] ?? -1;
    const fixity: Record<string, string> = {};
    for (const [algorithm, values] of this.#fixity) {
      const value = values[digest] ?? -1;
      if (value >= 0) fixity[algorithm] = this.#names.digests.text(value).toLowerCase();
    }
    return {
      type: 'file',
      path,
      source: `${this.folder}/${this.#names.contentPaths.text(content)}`,
      size: this.#sizes.get(content) ?? 0,
      executable: false,
      sha256: this.#sha256.get(content),
      fixity: Object.keys(fixity).length > 0 ? fixity : undefined,
    };
  }

  treeOf(version: string): LocalTree {
    const files = this.#stateOf(version).map(([path, digest]) => this.#fileOf(path, digest));
    const folders = new Set<string>();
    for (const { path } of files) addAncestors(path, folders);
    return {
      entries: [...Array.from(folders, (path): LocalEntry => ({ type: 'folder', path })), ...files],
      totals: { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) },
      warnings: version === this.versions.at(-1)?.version ? this.warnings : [],
    };
  }
}
