import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import iconv from 'iconv-lite';
import { WharfError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { quote } from '../paths.js';
// What all package formats read into, and write from.

export interface Content {
  size: number;
  executable: boolean;
  bytes(): AsyncIterable<Uint8Array>;
}

export interface PackageMember {
  path: string;
  mtime?: string;
  /** Absent for a folder. */
  content?: Content;
}

/** An entry of a package that is being read. Its bytes must be read before the next entry is asked for. */
export type PackageEntry = { path: string; mtime?: string } & (
  | { type: 'folder' | 'special' }
  | ({ type: 'file' } & Content)
  /** A hard link's target is a path in the package. A symbolic link's is relative to the link. */
  | { type: 'link'; target: string; isHard: boolean }
);

/** The package is at fault. The message goes on from its name. */
export class BadPackage extends Error {}

/** Decodes the names in one package. */
export class NameDecoder {
  /** The first name that could only be guessed. */
  guessed: string | undefined;

  constructor(private readonly encoding?: string) {}

  /** `fallback` is the format's own code page. One that the user names also beats bytes that only happen to be UTF-8. */
  decode(raw: Uint8Array, fallback?: string, isFlaggedUtf8 = false): string {
    const bytes = Buffer.from(raw);
    if (isUtf8(bytes) && (isFlaggedUtf8 || !this.encoding)) return bytes.toString();
    const encoding = this.encoding ?? fallback;
    const name = encoding && iconv.decode(bytes, encoding);
    if (!name || name.includes('\ufffd')) {
      const problem = `has the name ${quote(bytes.toString())}, which is not ${encoding ?? 'UTF-8'}`;
      throw new BadPackage(`${problem}. Give its code page with --name-encoding`);
    }
    if (!this.encoding) this.guessed ??= name;
    return name;
  }
}

export function checkNameEncoding(encoding: string | undefined): void {
  if (encoding === undefined || iconv.encodingExists(encoding)) return;
  const examples = 'Try cp437, cp850, cp866, windows-1252, shift_jis or gbk.';
  throw new WharfError('invalid-request', `nameEncoding: there is no encoding ${quote(encoding)}. ${examples}`);
}

/** Where a link leads in its package, following other links on the way. */
export function resolveLink(
  path: string,
  links: Map<string, { target: string; isHard: boolean }>,
): { path: string } | { problem: 'link-outside' | 'link-loop' } {
  const ahead = path.split('/');
  let reached: string[] = [];
  let [hops, names] = [0, 0];
  for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
    // Each name costs a look-up of the whole path, and links can add ever more of them.
    if (++names > LIMITS.pathBytes) return { problem: 'link-loop' };
    if (name === '' || name === '.') continue;
    if (name === '..') {
      if (reached.pop() === undefined) return { problem: 'link-outside' };
      continue;
    }
    const link = links.get([...reached, name].join('/'));
    if (!link) {
      reached.push(name);
      continue;
    }
    if (link.target.startsWith('/')) return { problem: 'link-outside' };
    if (++hops > 40) return { problem: 'link-loop' };
    if (link.isHard) reached = [];
    ahead.unshift(...link.target.split('/', LIMITS.pathBytes));
  }
  return { path: reached.join('/') };
}

export function contentOf(bytes: Uint8Array): Content {
  return { size: bytes.length, executable: false, bytes: () => Readable.from([bytes]) };
}
