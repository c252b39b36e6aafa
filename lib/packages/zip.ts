import type { FileHandle } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { crc32, inflateRawSync } from 'node:zlib';
import { configure, type Entry, type FileEntry, Reader, ZipReader } from '@zip.js/zip.js';
import { messageOf, systemCode, WharfError } from '../errors.js';
import { formatMtime } from '../files/file-times.js';
import { withFile } from '../files/files.js';
import type { Extent } from '../files/read-bytes.js';
import { LIMITS } from '../limits.js';
import { plainPath, quote } from '../paths.js';
import { BadPackage, type NameDecoder, type PackageEntry } from './members.js';

configure({ useWebWorkers: false });

const [FILE_TYPE, LINK] = [0o170000, 0o120000];

/** FAT, HPFS, NTFS and VFAT, as APPNOTE and Info-ZIP number them. */
const WINDOWS_HOSTS = [0, 6, 10, 11, 14];
const READ_AHEAD_BYTES = 256 * 1024;
const [LOCAL_HEADER, LOCAL_HEADER_BYTES] = ['504b0304', 30];
const [STORED, DEFLATED] = [0, 8];

export function isZip(start: Buffer): boolean {
  return [LOCAL_HEADER, '504b0506'].includes(start.toString('hex', 0, 4));
}

/** Reads ahead, since zip.js asks for each header and each small file by itself. */
class ExtentReader extends Reader<FileHandle> {
  #held = { offset: 0, bytes: new Uint8Array() };

  constructor(
    private readonly file: FileHandle,
    private readonly start: number,
    size: number,
  ) {
    super(file);
    this.size = size;
  }

  override async readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    let held = this.#held;
    if (offset < held.offset || offset + length > held.offset + held.bytes.length) {
      const bytes = new Uint8Array(Math.max(0, Math.min(Math.max(length, READ_AHEAD_BYTES), this.size - offset)));
      const { bytesRead } = await this.file.read(bytes, 0, bytes.length, this.start + offset);
      held = { offset, bytes: bytes.subarray(0, bytesRead) };
      this.#held = held;
    }
    return held.bytes.slice(offset - held.offset, offset - held.offset + length);
  }
}

function asFault(error: unknown, problem: string): unknown {
  const isOwn = error instanceof BadPackage || error instanceof WharfError || /^E[A-Z]+$/.test(systemCode(error) ?? '');
  return isOwn ? error : new BadPackage(`${problem} (${messageOf(error)})`);
}

/** zip.js sets up several streams for each entry, which for a small one costs ten times the work itself. */
async function unpackedAtOnce(source: ExtentReader, entry: FileEntry): Promise<Buffer | undefined> {
  const { offset, compressionMethod, compressedSize, uncompressedSize, signature } = entry;
  const isSmall = Math.max(compressedSize, uncompressedSize) <= READ_AHEAD_BYTES;
  if (!isSmall || (compressionMethod !== STORED && compressionMethod !== DEFLATED)) return undefined;
  const header = Buffer.from(await source.readUint8Array(offset, LOCAL_HEADER_BYTES));
  if (header.toString('hex', 0, 4) !== LOCAL_HEADER) throw new Error('its header is missing');
  const packed = await source.readUint8Array(
    offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28),
    compressedSize,
  );
  const bytes =
    compressionMethod === STORED || compressedSize === 0
      ? Buffer.from(packed)
      : inflateRawSync(packed, { maxOutputLength: READ_AHEAD_BYTES });
  if (bytes.length !== uncompressedSize || crc32(bytes) !== (signature ?? 0) >>> 0)
    throw new Error('its CRC or size is wrong');
  return bytes;
}

function unpackedAsStream(entry: FileEntry): AsyncIterable<Uint8Array> {
  const chunks = new PassThrough();
  const sink = new WritableStream<Uint8Array>({
    write: (chunk) =>
      new Promise((resolve, reject) => chunks.write(chunk, (error) => (error ? reject(error) : resolve()))),
  });
  entry.getData(sink, { checkSignature: true }).then(
    () => chunks.end(),
    (error) => chunks.destroy(error),
  );
  return chunks;
}

async function* unpacked(source: ExtentReader, entry: FileEntry, path: string): AsyncGenerator<Uint8Array> {
  try {
    const whole = await unpackedAtOnce(source, entry);
    yield* whole ? [whole] : unpackedAsStream(entry);
  } catch (error) {
    throw asFault(error, `cannot be unpacked at ${quote(path)}`);
  }
}

function nameOfEntry(entry: Entry, names: NameDecoder): string {
  const unicode = entry.extraFieldUnicodePath?.valid ? entry.extraFieldUnicodePath.data.subarray(5) : undefined;
  const isFlagged = Boolean(unicode ?? entry.bitFlag?.languageEncodingFlag);
  const name = names.decode(unicode ?? entry.rawFilename, 'cp437', isFlagged);
  // Some Windows tools separate names with backslashes, which no name can contain there.
  return WINDOWS_HOSTS.includes(entry.versionMadeBy >> 8) ? name.replaceAll('\\', '/') : name;
}

async function toPackageEntry(source: ExtentReader, entry: Entry, names: NameDecoder): Promise<PackageEntry> {
  const name = nameOfEntry(entry, names);
  const path = plainPath(name);
  const mode = entry.externalFileAttributes >>> 16;
  const time = entry.lastModDate.getTime();
  const mtime = Number.isNaN(time) ? undefined : formatMtime(BigInt(time) * 1_000_000n);
  if (entry.encrypted) throw new BadPackage(`is encrypted, at ${quote(path)}. Zip it without a password`);
  if (entry.directory || name.endsWith('/')) return { type: 'folder', path, mtime };
  const size = entry.uncompressedSize;
  if ((mode & FILE_TYPE) === LINK && size <= LIMITS.pathBytes) {
    return {
      type: 'link',
      path,
      target: names.decode(await buffer(unpacked(source, entry, path)), 'cp437'),
      isHard: false,
    };
  }
  return {
    type: 'file',
    path,
    mtime,
    size,
    executable: (mode & 0o100) !== 0,
    bytes: () => unpacked(source, entry, path),
  };
}

/** Unlike those of a tar, the entries' bytes can be read in any order until `use` returns. */
export function readZip<T>(
  { file, offset, size }: Extent,
  names: NameDecoder,
  use: (entries: () => AsyncIterable<PackageEntry>) => Promise<T>,
): Promise<T> {
  return withFile(file, 'r', (handle) =>
    use(async function* () {
      // Names are left to the caller's own rules, whose messages name the path.
      const source = new ExtentReader(handle, offset ?? 0, size);
      const reader = new ZipReader(source, { filenameValidation: 'tolerant' });
      try {
        let listsFirst = Buffer.from(await source.readUint8Array(0, 4)).toString('hex') !== LOCAL_HEADER;
        for await (const entry of reader.getEntriesGenerator()) {
          listsFirst ||= entry.offset === 0;
          yield await toPackageEntry(source, entry, names);
        }
        // What is left of a ZIP can end with the list of another that was packed in it.
        if (!listsFirst) throw new Error('its list of files does not belong to it');
      } catch (error) {
        throw asFault(error, 'is cut short, or is not a ZIP file');
      }
    }),
  );
}
