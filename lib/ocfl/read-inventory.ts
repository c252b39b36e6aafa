// An inventory repeats each digest and path for every version. Here each is held once, and blocks are lists of numbers.
import { quote } from '../paths.js';
import { nextChunk, withDescriptor } from './disk.js';
import { type Json, type JsonObject, JsonReader, MalformedJson } from './json-reader.js';
import type { Report } from './report.js';

/** Gives each distinct text a number. */
export class Numbering {
  readonly texts: string[] = [];
  readonly #numbers = new Map<string, number>();

  find(text: string): number | undefined {
    return this.#numbers.get(text);
  }

  add(text: string): number {
    let number = this.#numbers.get(text);
    if (number === undefined) {
      number = this.texts.push(text) - 1;
      this.#numbers.set(text, number);
    }
    return number;
  }

  text(number: number): string {
    return this.texts[number] ?? '';
  }
}

/** Shared by all inventories of an object. */
export class Names {
  readonly digests = new Numbering();
  readonly contentPaths = new Numbering();
  readonly logicalPaths = new Numbering();
}

/** A manifest, a state or one algorithm's fixity. */
export class Block {
  constructor(
    /** Its digests, repeated ones too. */
    readonly keys: Int32Array,
    readonly paths: Int32Array,
    private readonly digests: Int32Array,
  ) {}

  each(visit: (path: number, digest: number) => void): void {
    for (const [index, path] of this.paths.entries()) visit(path, this.digests[index] as number);
  }

  /** The digest of each of `count` paths, or -1. */
  digestsByPath(count: number): Int32Array {
    const digests = new Int32Array(count).fill(-1);
    this.each((path, digest) => {
      digests[path] = digest;
    });
    return digests;
  }
}

export interface Inventory {
  /** Below the object's folder. */
  path: string;
  /** Its JSON, with an empty object in place of each block. */
  fields: JsonObject;
  manifest?: Block;
  states: Map<string, Block>;
  fixity: Map<string, Block>;
}

class InventoryReader {
  readonly inventory: Inventory;

  constructor(
    private readonly json: JsonReader,
    path: string,
    private readonly names: Names,
    private readonly report: Report,
  ) {
    this.inventory = { path, fields: new Map(), states: new Map(), fixity: new Map() };
  }

  read(): Inventory {
    const { json, inventory, names } = this;
    const fields = this.#members((key) => {
      if (key === 'versions') return this.#members((name) => this.#version(name));
      if (key === 'fixity') return this.#members((algorithm) => this.#fixity(algorithm));
      if (key !== 'manifest') return json.value();
      return this.#block(names.contentPaths, 'E092', (block) => Object.assign(inventory, { manifest: block }));
    });
    json.end();
    if (!(fields instanceof Map)) throw new MalformedJson('is not a JSON object');
    return { ...inventory, fields };
  }

  #version(name: string): Json {
    const keep = (block: Block): unknown => this.inventory.states.set(name, block);
    return this.#members((key) =>
      key === 'state' ? this.#block(this.names.logicalPaths, 'E050', keep) : this.json.value(),
    );
  }

  #fixity(algorithm: string): Json {
    return this.#block(this.names.contentPaths, 'E057', (block) => this.inventory.fixity.set(algorithm, block));
  }

  /** Like `#block`, it returns a value that is no object as it is, to be judged later. */
  #members(readValue: (key: string) => Json): Json {
    return this.json.isAtObject ? this.json.object(readValue) : this.json.value();
  }

  #block(numbering: Numbering, code: string, keep: (block: Block) => unknown): Json {
    if (!this.json.isAtObject) return this.json.value();
    const [keys, paths, digests]: [number[], number[], number[]] = [[], [], []];
    for (const key of this.json.keys()) {
      const [digest, value] = [this.names.digests.add(key), this.json.value()];
      keys.push(digest);
      const isList = Array.isArray(value) && value.every((path) => typeof path === 'string');
      // A digest without a file in the manifest would be content that is nowhere.
      if (!isList || (value.length === 0 && code === 'E092')) {
        this.report.add(code, this.inventory.path, `The digest ${quote(key)} must have a list of paths.`);
        continue;
      }
      for (const path of value) {
        paths.push(numbering.add(path));
        digests.push(digest);
      }
    }
    keep(new Block(new Int32Array(keys), new Int32Array(paths), new Int32Array(digests)));
    return new Map();
  }
}

/** Undefined where it is not JSON. */
export function readInventory(folder: string, path: string, names: Names, report: Report): Inventory | undefined {
  try {
    return withDescriptor(`${folder}/${path}`, (descriptor) =>
      new InventoryReader(new JsonReader(() => nextChunk(descriptor)), path, names, report).read(),
    );
  } catch (error) {
    if (!(error instanceof MalformedJson)) throw error;
    report.add('E033', path, `It ${error.message}.`);
    return undefined;
  }
}

export function textAt(object: Json | undefined, key: string): string | undefined {
  const value = object instanceof Map ? object.get(key) : undefined;
  return typeof value === 'string' ? value : undefined;
}

/** The version blocks by name. Those with a proper name come first, in their order. */
export function versionsOf({ fields }: Inventory): Map<string, Json> {
  const versions = fields.get('versions');
  const rank = (name: string): number => (isVersionName(name) ? Number(name.slice(1)) : Number.MAX_VALUE);
  return new Map(versions instanceof Map ? [...versions].sort(([one], [other]) => rank(one) - rank(other)) : []);
}

export function isVersionName(name: string): boolean {
  return /^v0*[1-9]\d*$/.test(name);
}

export function contentFolderOf({ fields }: Inventory): string {
  return textAt(fields, 'contentDirectory') ?? 'content';
}

export const SPEC_VERSIONS = ['1.0', '1.1'];

export function specVersionOf({ fields }: Inventory): string | undefined {
  return SPEC_VERSIONS.find((version) => fields.get('type') === `https://ocfl.io/${version}/spec/#inventory`);
}
