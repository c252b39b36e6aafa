import { joinPath } from '../paths.js';
import { checkBlocks, DIGEST_FORMS } from './check-blocks.js';
import { checkFields, type Note } from './check-fields.js';
import { checkAgainstRoot } from './check-history.js';
import { Contents, type HardLinks, type OnContent } from './contents.js';
import {
  digestsOf,
  type Listing,
  leavesOf,
  listingOf,
  reportLink,
  smallText,
  unlessUnreadable,
  withDescriptor,
} from './disk.js';
import { INVENTORY, numberOfVersion } from './names.js';
import {
  contentFolderOf,
  type Inventory,
  isVersionName,
  Names,
  readInventory,
  specVersionOf,
  textAt,
  versionsOf,
} from './read-inventory.js';
import { type Findings, Report } from './report.js';
import { checkDeclaration, checkExtensions, EXTENSIONS } from './structure.js';

const LISTED_OF_EACH_CODE = 100;

export interface CheckedObject extends Findings {
  id?: string;
  /** The version of OCFL that it declares. */
  declared?: string;
  inventory?: Inventory;
  names: Names;
  /** Folders that hold something, but are no part of any version's state. */
  besides: string[];
}

export interface ObjectOptions {
  hardLinks?: HardLinks;
  onContent?: OnContent;
}

function algorithmOf(inventory: Inventory | undefined): string | undefined {
  const algorithm = textAt(inventory?.fields, 'digestAlgorithm');
  return algorithm && DIGEST_FORMS.has(algorithm) ? algorithm : undefined;
}

/** Where the inventory does not tell its algorithm, any sidecar passes. */
function isInventoryFile(name: string, inventory: Inventory | undefined): boolean {
  const algorithm = algorithmOf(inventory);
  return name === INVENTORY || (algorithm ? name === `${INVENTORY}.${algorithm}` : name.startsWith(`${INVENTORY}.`));
}

class ObjectCheck {
  readonly report = new Report(LISTED_OF_EACH_CODE);
  readonly result: Omit<CheckedObject, keyof Findings> = { names: new Names(), besides: [] };
  readonly #contents: Contents;
  readonly #digests = new Map<string, string | undefined>();

  constructor(private readonly folder: string) {
    this.#contents = new Contents(folder, this.result.names, this.report);
  }

  run({ hardLinks = new Map(), onContent }: ObjectOptions): void {
    const { folder, report } = this;
    const listing = listingOf(folder);
    const declared = checkDeclaration(folder, listing, 'object', report);
    const hasInventory = listing.get(INVENTORY) === 'file';
    if (!hasInventory) report.add('E063', '', `It has no ${INVENTORY}.`);
    const root = hasInventory ? this.#read(INVENTORY, this.#noteOn(INVENTORY)) : undefined;
    Object.assign(this.result, { declared, inventory: root, id: textAt(root?.fields, 'id') });
    this.#checkTop(listing, root);
    if (!root) return;
    const type = specVersionOf(root);
    if (declared && type && type !== declared)
      report.add('E038', INVENTORY, `Its type is that of OCFL ${type}, but the object declares ${declared}.`);
    this.#checkSidecar('', listing, root);
    this.#checkVersions(listing, root);
    this.#contents.verify(hardLinks, onContent);
  }

  #noteOn(path: string): Note {
    return (code, message) => this.report.add(code, path, message);
  }

  #read(path: string, note: Note): Inventory | undefined {
    const inventory = readInventory(this.folder, path, this.result.names, this.report);
    if (!inventory) return undefined;
    checkFields(inventory, note);
    checkBlocks(inventory, this.result.names, note);
    this.#contents.expect(inventory);
    return inventory;
  }

  #digestOf(path: string, algorithm: string): string | undefined {
    const key = `${algorithm} ${path}`;
    if (!this.#digests.has(key))
      this.#digests.set(
        key,
        withDescriptor(`${this.folder}/${path}`, (file) => digestsOf(file, [algorithm]))[algorithm],
      );
    return this.#digests.get(key);
  }

  #checkTop(listing: Listing, root: Inventory | undefined): void {
    const { report } = this;
    const versions = root && versionsOf(root);
    for (const [name, kind] of listing) {
      if (kind === 'link') reportLink(report, name);
      else if (kind === 'file' && (name.startsWith('0=') || isInventoryFile(name, root))) continue;
      else if (kind === 'folder' && (name === 'logs' || name === EXTENSIONS)) this.#checkSideFolder(name);
      else if (kind !== 'folder' || !isVersionName(name))
        report.add('E001', name, "It does not belong in an object's folder.");
      else if (versions && !versions.has(name)) report.add('E046', name, 'The root inventory has no such version.');
    }
  }

  #checkSideFolder(name: string): void {
    if (name === EXTENSIONS) checkExtensions(this.folder, 'object', this.report);
    let holdsFiles = false;
    for (const [path, kind] of leavesOf(this.folder, name)) {
      holdsFiles ||= kind !== 'folder';
      const isReported = name === EXTENSIONS && path.split('/').length === 2;
      if (kind === 'link' && !isReported) reportLink(this.report, path);
    }
    if (holdsFiles) this.result.besides.push(name);
  }

  #checkSidecar(within: string, listing: Listing, inventory: Inventory): void {
    const algorithm = algorithmOf(inventory);
    if (!algorithm) return;
    const [name, path] = [`${INVENTORY}.${algorithm}`, joinPath(within, INVENTORY)];
    const note = this.#noteOn(joinPath(within, name));
    if (listing.get(name) !== 'file') {
      if ([...DIGEST_FORMS.keys()].some((other) => listing.get(`${INVENTORY}.${other}`) === 'file'))
        this.report.add('E059', path, `It uses ${algorithm}, but its sidecar is named after another algorithm.`);
      note('E058', 'It is missing: each inventory needs a sidecar with its digest.');
      return;
    }
    const given = /^([\da-fA-F]+)[ \t]+inventory\.json\s*$/.exec(
      smallText(`${this.folder}/${joinPath(within, name)}`),
    )?.[1];
    if (!given) {
      note('E061', `It must hold a digest, a space and "${INVENTORY}".`);
      return;
    }
    const found = this.#digestOf(path, algorithm);
    if (given.toLowerCase() !== found) note('E060', `The inventory's digest is ${found}, and not the one given here.`);
  }

  #checkVersions(top: Listing, root: Inventory): void {
    const { report } = this;
    const names = [...versionsOf(root).keys()].filter(isVersionName);
    const inManifest = root.manifest?.digestsByPath(this.result.names.contentPaths.texts.length) ?? new Int32Array();
    let newest = '';
    const checkSpecVersion = (inventory: Inventory | undefined, path: string): void => {
      const version = (inventory && specVersionOf(inventory)) ?? newest;
      if (version < newest) report.add('E103', path, `It is of OCFL ${version}, after a version of OCFL ${newest}.`);
      else newest = version;
    };
    for (const name of names) {
      if (top.get(name) !== 'folder') {
        report.add('E046', name, 'The root inventory has this version, but there is no such folder.');
        report.add('E010', name, 'The folders of the versions must have no gap.');
        continue;
      }
      const listing = listingOf(`${this.folder}/${name}`);
      const inventory = this.#versionInventory(name, name === names.at(-1), listing, root);
      checkSpecVersion(inventory, `${name}/${INVENTORY}`);
      if (inventory) this.#checkSidecar(name, listing, inventory);
      for (const [child, kind] of listing) {
        const path = `${name}/${child}`;
        if (kind === 'link') reportLink(report, path);
        else if (kind === 'file' && listing.has(INVENTORY) && isInventoryFile(child, inventory)) continue;
        else if (kind !== 'folder')
          report.add('E015', path, 'A version holds no files but its inventory and the sidecar.');
        else if (child === contentFolderOf(root)) this.#contents.search(path, inManifest);
        else {
          report.add('W002', path, 'A version should hold no folder but that of its content.');
          this.result.besides.push(path);
        }
      }
    }
    checkSpecVersion(root, INVENTORY);
  }

  #versionInventory(name: string, isHead: boolean, listing: Listing, root: Inventory): Inventory | undefined {
    const path = `${name}/${INVENTORY}`;
    const note = this.#noteOn(path);
    if (listing.get(INVENTORY) !== 'file') return void this.report.add('W010', name, 'It should have an inventory.');
    if (isHead) {
      const algorithm = algorithmOf(root) ?? 'sha512';
      if (this.#digestOf(path, algorithm) === this.#digestOf(INVENTORY, algorithm)) return root;
      note('E064', 'It must be the same as the root inventory.');
    }
    // Advice on the root inventory would only be repeated for each version.
    const inventory = this.#read(path, (code, message) => {
      if (code.startsWith('E') || (code === 'W004' && algorithmOf(root) !== 'sha256')) note(code, message);
    });
    if (!inventory) return undefined;
    if (inventory.fields.get('head') !== name) note('E040', `"head" must be ${name}, whose inventory this is.`);
    checkAgainstRoot(inventory, numberOfVersion(name) === 1, root, this.result.names, note);
    return inventory;
  }
}

/** Checks an OCFL object, and reads each of its content files once. */
export function validateObject(folder: string, options: ObjectOptions = {}): CheckedObject {
  const check = new ObjectCheck(folder);
  unlessUnreadable(check.report, '', () => check.run(options));
  return { ...check.result, ...check.report.findings };
}
