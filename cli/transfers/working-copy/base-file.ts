// The file .wharf/base. It is in columns, so that reading 100,000 paths parses nothing: a line of JSON, then for each
// path five doubles, then the digests in hexadecimal, then the paths with a NUL between them.
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { KINDS, type Known } from './states.js';

const NUMBERS = 5;
const DIGITS = 64;

export interface Base {
  /** The last version of which the copy has taken in all. 0 until the clone is finished. */
  version: number;
  /** By path, because a push leaves the paths that others have changed at an older version than its own. */
  paths: Map<string, Known>;
  /** The latest version that any of them is from. */
  newest: number;
}

export function encodeBase({ paths, ...facts }: Base): Buffer {
  const numbers = new Float64Array(paths.size * NUMBERS);
  const digests = Buffer.allocUnsafe(paths.size * DIGITS);
  let row = 0;
  for (const { kind, size, mtimeMs, ctimeMs, ino, sha256 } of paths.values()) {
    numbers.set([KINDS.indexOf(kind), size, mtimeMs, ctimeMs, ino], row * NUMBERS);
    digests.write(sha256, row++ * DIGITS, 'latin1');
  }
  const names = Buffer.from([...paths.keys()].join('\0'));
  const header = `${JSON.stringify({ ...facts, rows: paths.size, nameBytes: names.length })}\n`;
  return Buffer.concat([Buffer.from(header), new Uint8Array(numbers.buffer), digests, names]);
}

export function damaged(file: string): WharfError {
  const advice = 'Clone the object into a new folder, and copy your changes there.';
  return new WharfError('unreadable-file', `${quote(file)} is damaged, or from a newer Datawharf. ${advice}`);
}

export function parseRecord<Parsed>(text: string, file: string): Parsed {
  try {
    return { ...JSON.parse(text) };
  } catch {
    throw damaged(file);
  }
}

export function decodeBase(bytes: Buffer, file: string): Base {
  const numbersAt = bytes.indexOf('\n') + 1;
  type Header = Omit<Base, 'paths'> & { rows: number; nameBytes: number };
  const { rows, nameBytes, ...facts } = parseRecord<Header>(bytes.toString('utf8', 0, numbersAt), file);
  const digestsAt = numbersAt + rows * NUMBERS * Float64Array.BYTES_PER_ELEMENT;
  const namesAt = digestsAt + rows * DIGITS;
  if (namesAt + nameBytes !== bytes.length) throw damaged(file);
  const numbers = new Float64Array(new Uint8Array(bytes.subarray(numbersAt, digestsAt)).buffer);
  const digests = bytes.toString('latin1', digestsAt, namesAt);
  const names = bytes.toString('utf8', namesAt).split('\0');
  const paths = new Map<string, Known>();
  for (let row = 0, at = 0; row < rows; row++, at += NUMBERS) {
    const kind = KINDS[numbers[at] as number];
    if (!kind || !names[row]) throw damaged(file);
    paths.set(names[row] as string, {
      kind,
      sha256: digests.slice(row * DIGITS, (row + 1) * DIGITS),
      size: numbers[at + 1] as number,
      mtimeMs: numbers[at + 2] as number,
      ctimeMs: numbers[at + 3] as number,
      ino: numbers[at + 4] as number,
    });
  }
  return { ...facts, paths };
}
