import { WharfError } from '../errors.js';
import { quote } from '../paths.js';
import { markedEncoding } from '../text/encodings.js';

// The text files of a BagIt bag (RFC 8493, and the drafts from 0.93 on).

import iconv from 'iconv-lite';

export const BAG_DECLARATION = 'bagit.txt';
export const BAG_VIEW = 'bag';
export const BAG_ALGORITHMS = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512'];

const VERSIONS = ['0.93', '0.94', '0.95', '0.96', '0.97', '1.0'];
const LONGEST_LINE = 1024 * 1024;

export function invalidBag(reason: string): WharfError {
  return new WharfError('invalid-bag', `The bag is refused: ${reason}.`);
}

export interface Declaration {
  version: number;
  encoding: string;
}

export function readDeclaration(bytes: Buffer): Declaration {
  if (markedEncoding(bytes)) throw invalidBag('bagit.txt starts with a byte-order mark, or is not UTF-8');
  const lines = bytes
    .toString()
    .trimEnd()
    .split(/\r\n?|\n/);
  const [version, encoding] = ['BagIt-Version', 'Tag-File-Character-Encoding'].map((label, index) => {
    const value = new RegExp(`^${label}:[ \t]*(\\S+)[ \t]*$`).exec(lines[index] ?? '')?.[1];
    if (value) return value;
    throw invalidBag(`line ${index + 1} of bagit.txt must be "${label}: …", and is ${quote(lines[index] ?? '')}`);
  }) as [string, string];
  if (lines.length > 2) throw invalidBag('bagit.txt has more than two lines');
  if (!VERSIONS.includes(version))
    throw invalidBag(`its BagIt-Version is ${quote(version)}, not one of ${VERSIONS.join(', ')}`);
  if (!iconv.encodingExists(encoding)) throw invalidBag(`its tag files' encoding, ${quote(encoding)}, is unknown`);
  return { version: Number(version), encoding };
}

export function infoFileOf({ version }: Declaration): string {
  return version < 0.96 ? 'package-info.txt' : 'bag-info.txt';
}

export interface Line {
  text: string;
  /** Such as "line 3 of fetch.txt". */
  place: string;
}

/** The lines of a tag file that are not blank, some at a time. */
export async function* linesOf(
  name: string,
  bytes: AsyncIterable<Buffer>,
  { encoding }: Declaration,
): AsyncGenerator<Line[]> {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding);
  let [rest, number] = ['', 0];
  const numbered = (texts: string[]): Line[] =>
    texts.map((text) => ({ text, place: `line ${++number} of ${name}` })).filter(({ text }) => text.trim());
  for await (const chunk of bytes) {
    // A CR at the very end waits for the LF that may follow.
    const texts = (rest + decoder.write(chunk)).split(/\r\n|\r(?!$)|\n/);
    rest = texts.pop() ?? '';
    if (rest.length > LONGEST_LINE) throw invalidBag(`${name} has a line of more than a million characters`);
    yield numbered(texts);
  }
  yield numbered([(rest + (decoder.end() ?? '')).replace(/\r$/, '')]);
}

export interface ListedPath {
  path: string;
  /** What it means if the tool that wrote it took the other view of percent signs, as many do. */
  otherwise: string;
  /** It was written with the "*" of md5sum or with "./". */
  isIrregular: boolean;
}

function listedPath(written: string, { place }: Line, { version }: Declaration): ListedPath {
  const literal = written.replace(/^\*?(\.\/)*/, '');
  if (/^[/~]|(^|\/)\.\.(\/|$)|\0/.test(literal))
    throw invalidBag(`${place} leads out of the bag, to ${quote(written)}`);
  const decoded = literal.replace(/%(0a|0d|25)/gi, decodeURIComponent);
  const [path, otherwise] =
    version >= 1 ? [decoded, literal] : [literal, literal.replace(/%0[ad]/gi, decodeURIComponent)];
  return { path, otherwise, isIrregular: literal !== written };
}

export function readManifestLine(line: Line, declaration: Declaration): ListedPath & { digest: string } {
  const [, digest, written] = /^([0-9a-f]+)[ \t]+([\s\S]+)$/i.exec(line.text) ?? [];
  if (!digest || !written) throw invalidBag(`${line.place} is not a digest and a path`);
  return { digest: digest.toLowerCase(), ...listedPath(written, line, declaration) };
}

export function readFetchLine(line: Line, declaration: Declaration): ListedPath {
  const written = /^\S+[ \t]+(?:\d+|-)[ \t]+([\s\S]+)$/.exec(line.text)?.[1];
  if (!written) throw invalidBag(`${line.place} is not an address, a length and a path`);
  // The drafts allowed a slash for the top of the bag.
  return listedPath(declaration.version < 1 ? written.replace(/^\//, '') : written, line, declaration);
}

export type BagInfo = [label: string, value: string][];

export function readInfo(lines: Line[], { version }: Declaration): BagInfo {
  const info: BagInfo = [];
  for (const { text, place } of lines) {
    const last = info.at(-1);
    if (last && /^[ \t]/.test(text)) {
      last[1] = `${last[1]} ${text.trim()}`.trim();
      continue;
    }
    const [, label, value = ''] = /^([^:]+):([\s\S]*)$/.exec(text) ?? [];
    if (!label || (version >= 1 && label !== label.trim())) throw invalidBag(`${place} is not like "Label: value"`);
    info.push([label.trim(), value.trim()]);
  }
  return info;
}

export function valuesIn(info: BagInfo, label: string): string[] {
  return info
    .filter(([given, value]) => value && given.toLowerCase() === label.toLowerCase())
    .map(([, value]) => value);
}

export const DECLARATION_TEXT = 'BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n';

export function formatInfo(info: BagInfo): string {
  return info
    .map(([label, value]) => `${label}: ${value.replace(/\s*[\r\n\u0085\u2028\u2029]\s*/g, '\n ')}\n`)
    .join('');
}

export function formatManifestLine(digest: string, path: string): string {
  return `${digest}  ${path.replace(/[%\r\n]/g, encodeURIComponent)}\n`;
}
