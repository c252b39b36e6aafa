import { fstatSync, type Stats } from 'node:fs';
import { quote } from '../paths.js';
import { DIGEST_FORMS } from './check-blocks.js';
import { digestsOf, leavesOf, reportLink, unlessUnreadable, withDescriptor } from './disk.js';
import { type Block, type Inventory, type Names, textAt } from './read-inventory.js';
import type { Report } from './report.js';

/** What some inventory says of a content file. */
interface Claim {
  code: 'E092' | 'E093';
  algorithm: string;
  digest: string;
}

/** Called for each content file that was read, with its number among the content paths. */
export type OnContent = (number: number, size: number, sha256: string) => void;

/** The first name that was met for each file that has several, by device and inode. */
export type HardLinks = Map<string, string>;

/** Gathers what all inventories say of the content, so that each file is read once. */
export class Contents {
  /** For each kind of claim, the number of the first digest that was given for each path. */
  readonly #first = new Map<string, Omit<Claim, 'digest'> & { digests: number[] }>();
  readonly #contrary = new Map<number, Map<string, Claim>>();
  readonly #found: number[] = [];

  constructor(
    private readonly folder: string,
    private readonly names: Names,
    private readonly report: Report,
  ) {}

  expect({ manifest, fixity, fields }: Inventory): void {
    if (manifest) this.#claim('E092', textAt(fields, 'digestAlgorithm') ?? '', manifest);
    for (const [algorithm, block] of fixity) this.#claim('E093', algorithm, block);
  }

  #claim(code: Claim['code'], algorithm: string, block: Block): void {
    const kind = `${code} ${algorithm}`;
    const first = this.#first.get(kind) ?? { code, algorithm, digests: [] };
    this.#first.set(kind, first);
    while (first.digests.length < this.names.contentPaths.texts.length) first.digests.push(-1);
    block.each((path, number) => {
      if (first.digests[path] === -1) first.digests[path] = number;
      if (first.digests[path] === number) return;
      const claims = this.#contrary.get(path) ?? new Map<string, Claim>();
      this.#contrary.set(
        path,
        claims.set(`${kind} ${number}`, { code, algorithm, digest: this.names.digests.text(number) }),
      );
    });
  }

  #claimsOn(path: number): Claim[] {
    const claims: Claim[] = [];
    for (const { code, algorithm, digests } of this.#first.values()) {
      const number = digests[path] ?? -1;
      if (number >= 0) claims.push({ code, algorithm, digest: this.names.digests.text(number) });
    }
    const contrary = this.#contrary.get(path);
    return contrary ? [...claims, ...contrary.values()] : claims;
  }

  /** Only files that are found here are ever opened, so no path in an inventory can lead out of the object. */
  search(contentFolder: string, inManifest: Int32Array): void {
    const { report } = this;
    for (const [path, kind] of leavesOf(this.folder, contentFolder)) {
      const number = this.names.contentPaths.find(path) ?? -1;
      if (kind === 'link') reportLink(report, path);
      else if (kind === 'other') report.add('E023', path, 'It is no ordinary file, or its name is not UTF-8.');
      else if (path === contentFolder)
        report.add('W003', path, 'A version without content should have no such folder.');
      else if (kind === 'folder') report.add('E024', path, 'It is an empty folder.');
      else if ((inManifest[number] ?? -1) < 0) report.add('E023', path, 'It is not in the manifest.');
      else this.#found.push(number);
    }
  }

  verify(hardLinks: HardLinks, onContent?: OnContent): void {
    const { texts } = this.names.contentPaths;
    const isFound = new Uint8Array(texts.length);
    for (const number of this.#found) {
      const path = texts[number] ?? '';
      // A name that is not UTF-8 can read the same as another file's.
      if (isFound[number]) this.report.add('E023', path, 'A second file has nearly this name, but not in UTF-8.');
      else unlessUnreadable(this.report, path, () => this.#verifyFile(number, path, hardLinks, onContent));
      isFound[number] = 1;
    }
    for (const [number, path] of texts.entries()) {
      if (isFound[number]) continue;
      for (const code of new Set(this.#claimsOn(number).map((claim) => claim.code)))
        this.report.add(code, path, `It is in the ${code === 'E092' ? 'manifest' : 'fixity'}, but is no content file.`);
    }
  }

  #verifyFile(number: number, path: string, hardLinks: HardLinks, onContent?: OnContent): void {
    const claims = this.#claimsOn(number).filter(({ algorithm }) => DIGEST_FORMS.has(algorithm));
    const algorithms = claims.map(({ algorithm }) => algorithm);
    if (onContent) algorithms.push('sha256');
    const [stats, found] = withDescriptor(
      `${this.folder}/${path}`,
      (file) => [fstatSync(file), digestsOf(file, algorithms)] as const,
    );
    if (stats.nlink > 1) this.#checkHardLink(path, stats, hardLinks);
    for (const { code, algorithm, digest } of claims)
      if (found[algorithm] !== digest.toLowerCase())
        this.report.add(
          code,
          path,
          `Its ${algorithm} digest is ${found[algorithm]}, but an inventory says ${quote(digest)}.`,
        );
    onContent?.(number, stats.size, found.sha256 ?? '');
  }

  /** A link from outside, as from a staging area or a backup tool, is no part of what is validated. */
  #checkHardLink(path: string, { dev, ino }: Stats, hardLinks: HardLinks): void {
    const other = hardLinks.get(`${dev}:${ino}`);
    if (other) this.report.add('E090', path, `It is a hard link to ${quote(other)}, which OCFL does not allow.`);
    else hardLinks.set(`${dev}:${ino}`, `${this.folder}/${path}`);
  }
}
