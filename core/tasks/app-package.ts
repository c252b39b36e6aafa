import { mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { sha256OfChunks } from '../../lib/digests.js';
import { WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import { LIMITS } from '../../lib/limits.js';
import { BadPackage, NameDecoder, type PackageEntry } from '../../lib/packages/members.js';
import { readZip } from '../../lib/packages/zip.js';
import { addAncestors, checkPath, nameOf, quote } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { APP_FILE_BYTES, type FoundAppFile } from '../../model/tasks/app-file.js';
import { APP_ENTRY_POINT, APP_FILES } from '../../model/tasks/apps.js';

function invalid(message: string): WharfError {
  return new WharfError('invalid-app', message);
}

async function listEntries(zip: AsyncIterable<PackageEntry>): Promise<PackageEntry[]> {
  const entries: PackageEntry[] = [];
  let bytes = 0;
  for await (const entry of zip) {
    if (entry.path === '' || /^__MACOSX(\/|$)/.test(entry.path)) continue;
    checkPath(entry.path);
    if (entry.type === 'link')
      throw invalid(`${quote(entry.path)} is a symbolic link. Zip the file that it points to.`);
    bytes += entry.type === 'file' ? entry.size : 0;
    if (entries.push(entry) > LIMITS.entriesInApp || bytes > LIMITS.unpackedAppBytes) {
      const limits = `${countOf(LIMITS.entriesInApp, 'file')} and ${formatBytes(LIMITS.unpackedAppBytes)}`;
      throw new WharfError('limit-exceeded', `An app holds at most ${limits}.`);
    }
  }
  return entries;
}

/** Zipping a folder in a file browser puts everything inside that folder. */
function withoutEnclosingFolder(entries: PackageEntry[]): PackageEntry[] {
  const [top] = entries[0]?.path.split('/') ?? [];
  const inside = entries.filter(({ path, type }) => path !== top || type !== 'folder');
  const encloses = inside.every(({ path }) => path.startsWith(`${top}/`));
  if (!encloses || !inside.some(({ path }) => path === `${top}/${APP_ENTRY_POINT}`)) return entries;
  return inside.map((entry) => ({ ...entry, path: entry.path.slice(`${top}/`.length) }));
}

function checkTree(entries: PackageEntry[]): void {
  const files = new Set<string>();
  const folders = new Set<string>();
  for (const { path } of entries) addAncestors(path, folders);
  for (const { path, type } of entries) if (type === 'folder') folders.add(path);
  for (const { path } of entries.filter(({ type }) => type === 'file')) {
    if (files.has(path) || folders.has(path)) throw invalid(`The package has ${quote(path)} twice.`);
    files.add(path);
  }
  if (files.has(APP_ENTRY_POINT)) return;
  const elsewhere = [...files].find((path) => nameOf(path).toLowerCase() === APP_ENTRY_POINT);
  throw invalid(
    elsewhere
      ? `${APP_ENTRY_POINT} is not at the top of the package (found ${quote(elsewhere)}). Zip the folder that contains it.`
      : `The package has no ${APP_ENTRY_POINT}. An app needs that script at its top.`,
  );
}

async function withPackage<T>(zipFile: string, use: (entries: PackageEntry[]) => Promise<T>): Promise<T> {
  try {
    const file = { file: zipFile, offset: null, size: (await stat(zipFile)).size };
    return await readZip(file, new NameDecoder(), async (zip) => {
      const entries = withoutEnclosingFolder(await listEntries(zip()));
      checkTree(entries);
      return use(entries);
    });
  } catch (error) {
    throw error instanceof BadPackage ? invalid(`The package ${error.message}.`) : error;
  }
}

async function appFileIn(entries: PackageEntry[]): Promise<FoundAppFile | undefined> {
  const [file] = APP_FILES.flatMap((name) => entries.filter(({ path, type }) => path === name && type === 'file'));
  if (file?.type !== 'file') return undefined;
  return { name: file.path, bytes: file.size > APP_FILE_BYTES ? undefined : await buffer(file.bytes()) };
}

/** Checks a package. The digest of its files ignores their order, times and compression. */
export function inspectPackage(zipFile: string): Promise<{ digest: string; appFile?: FoundAppFile }> {
  return withPackage(zipFile, async (entries) => {
    const folders = new Set<string>();
    const lines: string[] = [];
    for (const entry of entries) {
      addAncestors(entry.type === 'folder' ? `${entry.path}/.` : entry.path, folders);
      if (entry.type !== 'file') continue;
      lines.push(JSON.stringify([entry.path, entry.executable, await sha256OfChunks(entry.bytes())]));
    }
    for (const folder of folders) lines.push(JSON.stringify([folder]));
    return { digest: sha256Of(lines.sort().join('\n')), appFile: await appFileIn(entries) };
  });
}

/** Returns the paths of the files. */
export function unpackPackage(zipFile: string, folder: string): Promise<string[]> {
  return withPackage(zipFile, async (entries) => {
    for (const entry of entries) {
      const target = join(folder, entry.path);
      await mkdir(entry.type === 'folder' ? target : dirname(target), { recursive: true });
      if (entry.type === 'file')
        await writeFile(target, entry.bytes(), { flag: 'wx', mode: entry.executable ? 0o755 : 0o644 });
    }
    return entries.filter(({ type }) => type === 'file').map(({ path }) => path);
  });
}
