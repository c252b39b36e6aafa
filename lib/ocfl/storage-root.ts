import { existsSync, statSync } from 'node:fs';
import { WharfError } from '../errors.js';
import { describeIssues } from '../fields.js';
import { unreadable } from '../files/unreadable.js';
import { joinPath, quote } from '../paths.js';
import { entriesOf, type Listing, listingOf, reportLink, smallText, unlessUnreadable } from './disk.js';
import { LAYOUTS, type Layout } from './layouts.js';
import { INVENTORY } from './names.js';
import type { Report } from './report.js';
import { checkDeclaration, checkExtensions, EXTENSIONS } from './structure.js';
import type { CheckedObject } from './validate-object.js';

const LAYOUT_FILE = 'ocfl_layout.json';

/** An object that has lost its declaration or its inventory is still judged as one. */
function isObject(listing: Listing): boolean {
  return listing.has(INVENTORY) || [...listing.keys()].some((name) => name.startsWith('0=ocfl_object'));
}

function holdsObjects(folder: string, listing: Listing): boolean {
  return [...listing].some(([name, kind]) => {
    if (kind !== 'folder') return false;
    const inner = listingOf(`${folder}/${name}`);
    return isObject(inner) || holdsObjects(`${folder}/${name}`, inner);
  });
}

/** Whether a folder is to be judged as a storage root, and not as an object. */
export function isStorageRoot(folder: string): boolean {
  try {
    if (!statSync(folder).isDirectory())
      throw new WharfError(
        'invalid-ocfl',
        `${quote(folder)} is no folder. Give that of an OCFL object or storage root.`,
      );
    const listing = listingOf(folder);
    const names = [...listing.keys()];
    if (listing.has(LAYOUT_FILE) || names.some((name) => /^0=ocfl_\d/.test(name))) return true;
    return !isObject(listing) && !names.some((name) => /^v0*1$/.test(name)) && holdsObjects(folder, listing);
  } catch (error) {
    throw error instanceof WharfError ? error : unreadable(folder, error);
  }
}

function readObject(file: string): Record<string, unknown> | undefined {
  const text = smallText(file);
  try {
    const value = JSON.parse(text);
    return value && typeof value === 'object' && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The rules for a storage root, apart from those for each of its objects. */
export class StorageRoot {
  #declared: string | undefined;
  #layout: Layout | undefined;
  /** Only without a layout. With one, an id has but one right place. */
  readonly #places = new Map<string, string>();
  readonly #nested = new Set<boolean>();

  constructor(
    private readonly folder: string,
    private readonly report: Report,
  ) {}

  /** The objects' folders below the root. What else it meets on the way goes to the report. */
  *objects(): Generator<string> {
    const { folder, report } = this;
    const listing = listingOf(folder);
    this.#declared = unlessUnreadable(report, '', () => checkDeclaration(folder, listing, 'root', report));
    if (listing.get(LAYOUT_FILE) === 'file')
      this.#layout = unlessUnreadable(report, LAYOUT_FILE, () => this.#readLayout());
    for (const [name, kind] of listing) {
      if (kind === 'link') reportLink(report, name);
      // A root may be a file system of its own.
      if (kind !== 'folder' || name === 'lost+found') continue;
      if (name === EXTENSIONS) unlessUnreadable(report, name, () => this.#checkExtensions());
      else if (!(yield* this.#objectsIn(name))) report.add('E088', name, 'It leads to no object.');
    }
    if (this.#nested.size > 1)
      report.add('W015', '', 'Objects should lie either all at the top or all in a hierarchy.');
  }

  checkPlace(path: string, { id, declared }: CheckedObject): void {
    const { report } = this;
    if (declared && this.#declared && declared > this.#declared)
      report.add('E081', path, `It declares OCFL ${declared} in a root of OCFL ${this.#declared}.`);
    if (!id) return;
    if (this.#layout) {
      const place = this.#layout(id);
      if (place !== path) report.add('E083', path, `The layout puts ${quote(id)} at ${quote(place)}.`);
      return;
    }
    const other = this.#places.get(id);
    if (other) report.add('E037', path, `Its id ${quote(id)} is also that of ${quote(other)}.`);
    else this.#places.set(id, path);
  }

  #checkExtensions(): void {
    checkExtensions(this.folder, 'root', this.report);
    if ([...entriesOf(`${this.folder}/${EXTENSIONS}`)].length === 0)
      this.report.add('E073', EXTENSIONS, 'It is an empty folder.');
  }

  /** Returns whether there may be any. */
  *#objectsIn(path: string): Generator<string, boolean> {
    const { report } = this;
    const listing = unlessUnreadable(report, path, () => listingOf(`${this.folder}/${path}`));
    if (!listing) return true;
    if (isObject(listing)) {
      this.#nested.add(path.includes('/'));
      yield path;
      return true;
    }
    const leadsOn = [...listing.values()].includes('folder');
    if (listing.size === 0) report.add('E073', path, 'It is an empty folder.');
    else if (!leadsOn) report.add('E085', path, 'The hierarchy ends here, without an object.');
    let hasObjects = false;
    for (const [name, kind] of listing) {
      const inner = joinPath(path, name);
      if (kind === 'link') reportLink(report, inner);
      else if (kind !== 'folder') report.add(leadsOn ? 'E084' : 'E072', inner, 'It is a file outside any object.');
      else if (yield* this.#objectsIn(inner)) hasObjects = true;
    }
    return hasObjects;
  }

  #readLayout(): Layout | undefined {
    const { folder, report } = this;
    const { extension, description } = readObject(`${folder}/${LAYOUT_FILE}`) ?? {};
    if (typeof extension !== 'string' || typeof description !== 'string')
      report.add('E070', LAYOUT_FILE, 'It must be a JSON object with the strings "extension" and "description".');
    if (typeof extension !== 'string') return undefined;
    // NNNN stands for the number of an extension that awaits registration.
    if (!/^(\d{4}|nnnn)-[a-z\d-]+$/i.test(extension))
      return void report.add('E071', LAYOUT_FILE, `${quote(extension)} is not the name of an extension.`);
    const schema = LAYOUTS.get(extension);
    if (!schema)
      return void report.add(
        'W016',
        LAYOUT_FILE,
        `The layout ${extension} is not known here, so the objects' places are not checked.`,
      );
    const path = `${EXTENSIONS}/${extension}/config.json`;
    const { data, error } = schema.safeParse(existsSync(`${folder}/${path}`) ? readObject(`${folder}/${path}`) : {});
    if (error) report.add('E083', path, `It does not define the layout: ${describeIssues(error)}.`);
    return data;
  }
}
