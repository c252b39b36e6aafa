import { PassThrough, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { extract, type Header, pack } from 'tar-stream';
import { messageOf, systemCode } from '../errors.js';
import { formatMtime } from '../files/file-times.js';
import { type Extent, readExtent, readStart } from '../files/read-bytes.js';
import { observed } from '../files/write-stream.js';
import { plainPath, quote } from '../paths.js';
import { BadPackage, type NameDecoder, type PackageEntry, type PackageMember } from './members.js';

const BLOCK_BYTES = 512;

/** Two empty blocks end a tar, and more fill its last record: of 10 KiB as a rule, and up to 1 MiB for tapes. */
function longestEndOf(length: number): number {
  return BLOCK_BYTES + (length % (32 * 1024) === 0 ? 1024 * 1024 : 10 * 1024);
}

export function isGzip(start: Buffer): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

export function isTar(start: Buffer): boolean {
  return start.toString('latin1', 257, 262) === 'ustar';
}

type ReadHeader = Header & { byteOffset: number; pax: Record<string, string> | null };

function mtimeOf({ pax, mtime }: ReadHeader): string | undefined {
  const [, sign, seconds, fraction = ''] = /^(-?)(\d{1,12})(?:\.(\d+))?$/.exec(pax?.mtime ?? '') ?? [];
  if (seconds) return formatMtime(BigInt(`${sign}${seconds}${fraction.padEnd(9, '0').slice(0, 9)}`));
  return Number.isNaN(mtime.getTime()) ? undefined : formatMtime(BigInt(mtime.getTime()) * 1_000_000n);
}

/** Names in pax headers are UTF-8. The others were read as Latin-1, which keeps their bytes. */
function decoded(name: string, isPax: boolean, names: NameDecoder): string {
  if (!isPax) return names.decode(Buffer.from(name, 'latin1'));
  if (name.includes('\ufffd'))
    throw new BadPackage(`has the name ${quote(name)}, which is not UTF-8. Pack it with --format=gnu`);
  return name;
}

function asFault(error: unknown): unknown {
  if (error instanceof BadPackage || /^E[A-Z]+$/.test(systemCode(error) ?? '')) return error;
  return new BadPackage(`is cut short, or is not a tar file (${messageOf(error)})`);
}

function toPackageEntry(header: ReadHeader, content: AsyncIterable<unknown>, names: NameDecoder): PackageEntry {
  const { type, pax, size, mode } = header;
  const name = decoded(header.name, Boolean(pax?.path), names);
  const located = { path: plainPath(name), mtime: mtimeOf(header) };
  if (!type || Object.keys(pax ?? {}).some((key) => key.startsWith('GNU.sparse'))) {
    throw new BadPackage(`has ${quote(name)} as a sparse or unknown kind of entry. Pack it without --sparse`);
  }
  if (type === 'directory' || name.endsWith('/')) return { type: 'folder', ...located };
  if (type === 'link' || type === 'symlink') {
    const target = decoded(header.linkname ?? '', Boolean(pax?.linkpath), names);
    return { type: 'link', ...located, target, isHard: type === 'link' };
  }
  if (type !== 'file' && type !== 'contiguous-file') return { type: 'special', ...located };
  async function* bytes(): AsyncGenerator<Uint8Array> {
    try {
      yield* content as AsyncIterable<Uint8Array>;
    } catch (error) {
      throw asFault(error);
    }
  }
  return { type: 'file', ...located, size, executable: (mode & 0o100) !== 0, bytes };
}

export async function* readTar(source: Extent, names: NameDecoder): AsyncGenerator<PackageEntry> {
  // The library's types lack these two options.
  const parser = extract({ filenameEncoding: 'latin1', allowUnknownFormat: true } as object);
  let [length, endOfEntries] = [0, 0];
  const unzip = isGzip(await readStart(source, 2)) ? createGunzip({ chunkSize: 256 * 1024 }) : new PassThrough();
  const counted = (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> =>
    observed(chunks, (chunk) => {
      length += chunk.length;
    });
  const feeding = pipeline(readExtent(source), unzip, counted, parser as unknown as Writable);
  feeding.catch(() => undefined);
  try {
    for await (const entry of parser) {
      const header = entry.header as ReadHeader;
      endOfEntries = header.byteOffset + Math.ceil(header.size / BLOCK_BYTES) * BLOCK_BYTES;
      yield toPackageEntry(header, entry, names);
      entry.resume();
    }
    await feeding;
  } catch (error) {
    throw asFault(error);
  } finally {
    parser.destroy();
  }
  // A tar that was cut between two entries looks whole, but for the empty blocks that should end it.
  if (length < endOfEntries + BLOCK_BYTES)
    throw new BadPackage('is cut short: it lacks the blocks that end a tar file');
  if (length > endOfEntries + longestEndOf(length))
    throw new BadPackage('is cut short: it ends in more zeros than a tar file does');
}

function secondsOf(mtime: string): string {
  const micro =
    BigInt(Math.floor(Date.parse(mtime) / 1000)) * 1_000_000n +
    BigInt((/\.(\d+)/.exec(mtime)?.[1] ?? '').padEnd(6, '0').slice(0, 6));
  const digits = String(micro < 0n ? -micro : micro).padStart(7, '0');
  return `${micro < 0n ? '-' : ''}${digits.slice(0, -6)}.${digits.slice(-6)}`;
}

/** Streams a pax tar. If a member cannot be read, the stream fails rather than ending. */
export async function* writeTar(members: AsyncIterable<PackageMember>): AsyncGenerator<Uint8Array> {
  const writer = pack();
  async function write(): Promise<void> {
    for await (const { path, mtime, content } of members) {
      const header = {
        name: content ? path : `${path}/`,
        type: content ? 'file' : 'directory',
        size: content?.size ?? 0,
        mode: content && !content.executable ? 0o644 : 0o755,
        mtime: new Date(Math.min(Math.max(0, mtime ? Date.parse(mtime) : Date.now()), 2 ** 31 * 1000)),
        pax: mtime && { mtime: secondsOf(mtime) },
      } as const;
      if (writer.destroyed) return;
      if (content) await pipeline(content.bytes(), writer.entry(header) as unknown as Writable);
      else
        await new Promise((resolve, reject) =>
          writer.entry(header, (error) => (error ? reject(error) : resolve(undefined))),
        );
    }
    writer.finalize();
  }
  let failure: unknown;
  write().catch((error) => {
    failure = error;
    writer.destroy(error);
  });
  try {
    yield* writer as AsyncIterable<Uint8Array>;
  } catch (error) {
    throw failure ?? error;
  }
}
