// Writes uncompressed ZIPs, as APPNOTE 6.3 lays them out. zip.js sets up streams for each entry and keeps an object for it
// to the end, which a million entries do not allow. Here an entry leaves only the bytes of its directory record.
import { crc32 } from 'node:zlib';
import { WharfError } from '../errors.js';
import { quote } from '../paths.js';
import type { Content, PackageMember } from './members.js';

const SIGNATURES = {
  localHeader: 0x04034b50,
  descriptor: 0x08074b50,
  directoryRecord: 0x02014b50,
  zip64End: 0x06064b50,
  zip64Locator: 0x07064b50,
  end: 0x06054b50,
};
const EXTRA_FIELDS = { zip64: 0x0001, ntfsTimes: 0x000a, unixTime: 0x5455 };
const [HAS_DESCRIPTOR, HAS_UTF8_NAME] = [0x8, 0x800];
const [VERSION, ZIP64_VERSION, MADE_ON_UNIX] = [20, 45, 3 << 8];
/** In a field of their width, these say that the value is in a ZIP64 field. */
const [FULL_16, FULL_32] = [0xffff, 0xffffffff];
const DOS_FOLDER = 0x10;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

/** Up to this size a file's CRC is in its header, so that readers of a stream can find its end. */
const HELD_BYTES = 1024 * 1024;
const CHUNK_BYTES = 256 * 1024;

type Field = Uint8Array | [width: 1 | 2 | 4 | 8, value: number | bigint];

/** Numbers are little-endian. */
function record(...fields: Field[]): Buffer {
  const bytes = Buffer.allocUnsafe(
    fields.reduce((sum, field) => sum + (Array.isArray(field) ? field[0] : field.length), 0),
  );
  let at = 0;
  for (const field of fields) {
    if (!Array.isArray(field)) {
      bytes.set(field, at);
      at += field.length;
    } else if (field[0] === 8) at = bytes.writeBigUInt64LE(BigInt(field[1]), at);
    else at = bytes.writeUIntLE(Number(field[1]), at, field[0]);
  }
  return bytes;
}

function zip64Field(values: number[]): Buffer {
  if (values.length === 0) return record();
  return record([2, EXTRA_FIELDS.zip64], [2, 8 * values.length], ...values.map((value): Field => [8, value]));
}

/** DOS knows local time from 1980 to 2107, to two seconds. */
function dosTime(date: Date): number {
  const years = date.getFullYear() - 1980;
  if (years < 0) return 0x0021_0000;
  if (years > 127) return 0xff9f_bf7d;
  const day = (years << 9) | ((date.getMonth() + 1) << 5) | date.getDate();
  return day * 0x10000 + ((date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1));
}

function timeField(date: Date): Buffer {
  const seconds = Math.floor(date.getTime() / 1000);
  if (seconds === (seconds | 0)) return record([2, EXTRA_FIELDS.unixTime], [2, 5], [1, 1], [4, seconds >>> 0]);
  const ticks: Field = [8, BigInt(Math.max(0, date.getTime() + MS_FROM_1601_TO_1970)) * 10_000n];
  return record([2, EXTRA_FIELDS.ntfsTimes], [2, 32], [4, 0], [2, 1], [2, 24], ticks, ticks, ticks);
}

class Entry {
  crc = 0;
  readonly size: number;
  /** Its CRC follows its bytes. */
  readonly isStreamed: boolean;
  readonly #name: Buffer;
  readonly #dosTime: number;
  readonly #timeField: Buffer;
  readonly #attributes: number;

  constructor(
    { path, mtime, content }: PackageMember,
    private readonly offset: number,
  ) {
    const date = mtime ? new Date(mtime) : new Date();
    const mode = content ? (content.executable ? 0o100755 : 0o100644) : 0o040755;
    this.size = content?.size ?? 0;
    this.isStreamed = this.size > HELD_BYTES;
    this.#name = Buffer.from(content ? path : `${path}/`);
    this.#dosTime = dosTime(date);
    this.#timeField = timeField(date);
    this.#attributes = mode * 0x10000 + (content ? 0 : DOS_FOLDER);
  }

  get #isLarge(): boolean {
    return this.size >= FULL_32;
  }

  /** What the header and the directory record have in common. */
  #facts(crc: number, zip64: Buffer): Field[] {
    const size = Math.min(this.size, FULL_32);
    return [
      [2, this.#isLarge || this.offset >= FULL_32 ? ZIP64_VERSION : VERSION],
      [2, HAS_UTF8_NAME | (this.isStreamed ? HAS_DESCRIPTOR : 0)],
      [2, 0],
      [4, this.#dosTime],
      [4, crc],
      [4, size],
      [4, size],
      [2, this.#name.length],
      [2, zip64.length + this.#timeField.length],
    ];
  }

  header(): Buffer {
    const zip64 = zip64Field(this.#isLarge ? [this.size, this.size] : []);
    return record([4, SIGNATURES.localHeader], ...this.#facts(this.crc, zip64), this.#name, zip64, this.#timeField);
  }

  descriptor(): Buffer {
    const size: Field = [this.#isLarge ? 8 : 4, this.size];
    return record([4, SIGNATURES.descriptor], [4, this.crc], size, size);
  }

  directoryRecord(): Buffer {
    const zip64 = zip64Field([this.size, this.size, this.offset].filter((value) => value >= FULL_32));
    return record(
      [4, SIGNATURES.directoryRecord],
      [2, MADE_ON_UNIX | ZIP64_VERSION],
      ...this.#facts(this.crc, zip64),
      // No comment, the first disk, and no claim to be text.
      [2, 0],
      [2, 0],
      [2, 0],
      [4, this.#attributes],
      [4, Math.min(this.offset, FULL_32)],
      this.#name,
      zip64,
      this.#timeField,
    );
  }
}

function ending(entries: number, start: number, size: number): Buffer {
  const count: Field = [2, Math.min(entries, FULL_16)];
  const place: Field[] = [size, start].map((value) => [4, Math.min(value, FULL_32)]);
  const end = record([4, SIGNATURES.end], [4, 0], count, count, ...place, [2, 0]);
  if (entries < FULL_16 && Math.max(start, size) < FULL_32) return end;
  const versions = record([2, MADE_ON_UNIX | ZIP64_VERSION], [2, ZIP64_VERSION]);
  return record(
    record([4, SIGNATURES.zip64End], [8, 44], versions, [8, 0], [8, entries], [8, entries], [8, size], [8, start]),
    record([4, SIGNATURES.zip64Locator], [4, 0], [8, start + size], [4, 1]),
    end,
  );
}

/** Joins small pieces into chunks that are worth a write. */
class Chunks {
  length = 0;
  readonly full: Uint8Array[] = [];
  #pieces: Uint8Array[] = [];
  #flushed = 0;

  add(piece: Uint8Array): void {
    if (piece.length >= CHUNK_BYTES) this.flush();
    this.#pieces.push(piece);
    this.length += piece.length;
    if (this.length - this.#flushed >= CHUNK_BYTES) this.flush();
  }

  flush(): void {
    this.full.push(...(this.#pieces.length > 1 ? [Buffer.concat(this.#pieces)] : this.#pieces));
    [this.#pieces, this.#flushed] = [[], this.length];
  }
}

async function* summed(entry: Entry, path: string, content: Content): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of content.bytes()) {
    size += chunk.length;
    if (size > entry.size) break;
    if (chunk.length > 0) entry.crc = crc32(chunk, entry.crc);
    yield chunk;
  }
  if (size !== entry.size) throw new WharfError('unreadable-file', `${quote(path)} changed while it was being packed.`);
}

/** Streams a ZIP. If a member cannot be read, the stream fails rather than ending. */
export async function* writeZip(
  members: AsyncIterable<PackageMember> | Iterable<PackageMember>,
): AsyncGenerator<Uint8Array> {
  const [body, directory] = [new Chunks(), new Chunks()];
  let entries = 0;
  for await (const member of members) {
    const entry = new Entry(member, body.length);
    const bytes = member.content ? summed(entry, member.path, member.content) : [];
    if (entry.isStreamed) {
      body.add(entry.header());
      for await (const chunk of bytes) {
        body.add(chunk);
        yield* body.full.splice(0);
      }
      body.add(entry.descriptor());
    } else {
      const held: Uint8Array[] = [];
      for await (const chunk of bytes) held.push(chunk);
      for (const piece of [entry.header(), ...held]) body.add(piece);
    }
    directory.add(entry.directoryRecord());
    entries++;
    if (body.full.length > 0) yield* body.full.splice(0);
  }
  body.flush();
  directory.flush();
  yield* [...body.full, ...directory.full, ending(entries, body.length, directory.length)];
}
