// A backup is a first line, each table as gzipped COPY text, a manifest in JSON, and a last line with the manifest's
// offset and the SHA-256 of all bytes before that digest.
import { createHash } from 'node:crypto';
import { type FileHandle, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { Count, Ordinal } from '../../../lib/fields.js';
import { exists, syncPath, unlessMissing, withFile } from '../../../lib/files/files.js';
import { newId } from '../../../lib/ids.js';
import { checkNotNewer } from '../../../lib/version.js';
import { SCHEMA_VERSION } from '../../db/migrate.js';
import { ROOT_FORMAT } from '../../storage/archive/layout.js';

const BACKUP_FORMAT = 1;
const NAME = 'Datawharf backup';
const [OFFSET_DIGITS, DIGEST_LINE] = [16, 65];
const READ_BYTES = 1024 * 1024;

const Table = z.object({ name: z.string(), columns: z.array(z.string()), rows: Count, start: Count, bytes: Count });
export type Table = z.infer<typeof Table>;

const Manifest = z.object({
  release: z.string(),
  schema: Ordinal,
  archiveFormat: Ordinal,
  createdAt: z.string(),
  tables: z.array(Table),
  sequences: z.record(z.string(), z.string()),
  secrets: z.record(z.string(), z.string()),
});
export type Manifest = z.infer<typeof Manifest>;

/** Appends bytes to the backup, and says where they lie. */
export type Append = (bytes: AsyncIterable<Uint8Array>) => Promise<Pick<Table, 'start' | 'bytes'>>;

/** `end` is exclusive. Unlike a stream, it leaves the file open when its reader gives up. */
export async function* readPart(file: FileHandle, start: number, end: number): AsyncGenerator<Buffer> {
  for (let position = start; position < end; ) {
    const chunk = Buffer.allocUnsafe(Math.min(READ_BYTES, end - position));
    const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

async function textOf(file: FileHandle, start: number, end: number): Promise<string> {
  return (await buffer(readPart(file, Math.max(0, start), end))).toString();
}

/** Undefined for what is no backup. */
async function formatOf(file: FileHandle): Promise<number | undefined> {
  if (!(await file.stat()).isFile()) return undefined;
  const digits = new RegExp(`^${NAME} (\\d+)\n`).exec(await textOf(file, 0, 64))?.[1];
  return digits ? Number(digits) : undefined;
}

async function fill(file: FileHandle, produce: (append: Append) => Promise<Manifest>): Promise<Manifest> {
  const hash = createHash('sha256');
  let size = 0;
  async function appendText(text: string): Promise<void> {
    hash.update(text);
    size += Buffer.byteLength(text);
    await file.writeFile(text);
  }
  await appendText(`${NAME} ${BACKUP_FORMAT}\n`);
  const manifest = await produce(async (chunks) => {
    const start = size;
    for await (const chunk of chunks) {
      hash.update(chunk);
      size += chunk.length;
      await file.writeFile(chunk);
    }
    return { start, bytes: size - start };
  });
  await appendText(`\n${JSON.stringify(manifest)}\n${String(size).padStart(OFFSET_DIGITS, '0')} `);
  await file.writeFile(`${hash.digest('hex')}\n`);
  await file.sync();
  return manifest;
}

/** The file gets its name only when it is complete and has been read back. It replaces nothing but an earlier backup. */
export async function writeBackupFile(path: string, produce: (append: Append) => Promise<Manifest>): Promise<Manifest> {
  if (await unlessMissing(withFile(path, 'r', async (file) => !(await formatOf(file)))))
    throw new WharfError('already-exists', `${path} exists and is not a backup. Choose another name.`);
  if (!(await exists(dirname(path)))) throw new WharfError('not-found', `There is no folder ${dirname(path)}.`);
  const unfinished = join(dirname(path), `.wharf-backup-${newId()}.tmp`);
  try {
    const manifest = await withFile(unfinished, 'wx', (file) => fill(file, produce), 0o600);
    await withBackupFile(unfinished, async () => undefined);
    await rename(unfinished, path);
    await syncPath(dirname(path));
    return manifest;
  } finally {
    await rm(unfinished, { force: true });
  }
}

async function checkedManifest(file: FileHandle, path: string): Promise<Manifest> {
  const format = await formatOf(file);
  if (!format) throw new WharfError('invalid-backup', `${path} is not a backup that "wharf backup" has written.`);
  checkNotNewer(`The format of the backup ${path}`, format, BACKUP_FORMAT);
  const { size } = await file.stat();
  const digestAt = size - DIGEST_LINE;
  const hash = createHash('sha256');
  for await (const chunk of readPart(file, 0, digestAt)) hash.update(chunk);
  if ((await textOf(file, digestAt, size)) !== `${hash.digest('hex')}\n`)
    throw new WharfError(
      'invalid-backup',
      `${path} is damaged or incomplete: its checksum is wrong. Use another backup.`,
    );
  const offsetAt = digestAt - OFFSET_DIGITS - 1;
  const found = JSON.parse(await textOf(file, Number(await textOf(file, offsetAt, digestAt)), offsetAt));
  checkNotNewer(`The version of the catalog's schema in the backup ${path}`, found.schema, SCHEMA_VERSION);
  checkNotNewer(`The archive format of the backup ${path}`, found.archiveFormat, ROOT_FORMAT.format);
  return Manifest.parse(found);
}

export interface Backup {
  file: FileHandle;
  manifest: Manifest;
}

/** Reads all of a backup, and refuses one that is damaged or newer, before `use` sees it. */
export async function withBackupFile<T>(path: string, use: (backup: Backup) => Promise<T>): Promise<T> {
  if (!(await exists(path))) throw new WharfError('not-found', `There is no backup ${path}.`);
  return withFile(path, 'r', async (file) => use({ file, manifest: await checkedManifest(file, path) }));
}
