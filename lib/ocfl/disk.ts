// These calls block. For many small files that is several times quicker, and the command has nothing else to do.
import { closeSync, constants, type Dirent, lstatSync, opendirSync, openSync, readSync } from 'node:fs';
import { DigestSet } from '../digests.js';
import { messageOf, systemCode } from '../errors.js';
import { joinPath } from '../paths.js';
import type { Report } from './report.js';

/** `other` is a pipe, socket or device, or has a name that is not UTF-8. No inventory can stand for it. */
export type Kind = 'file' | 'folder' | 'link' | 'other';
export type Listing = Map<string, Kind>;

const buffer = Buffer.allocUnsafe(1024 * 1024);

function kindOf(folder: string, entry: Dirent): Kind {
  if (entry.name.includes('\ufffd') && !lstatSync(`${folder}/${entry.name}`, { throwIfNoEntry: false })) return 'other';
  if (entry.isSymbolicLink()) return 'link';
  if (entry.isDirectory()) return 'folder';
  return entry.isFile() ? 'file' : 'other';
}

export function* entriesOf(folder: string): Generator<[name: string, kind: Kind]> {
  const directory = opendirSync(folder, { bufferSize: 256 });
  try {
    for (let entry = directory.readSync(); entry; entry = directory.readSync())
      yield [entry.name, kindOf(folder, entry)];
  } finally {
    directory.closeSync();
  }
}

/** Sorted by name. */
export function listingOf(folder: string): Listing {
  return new Map([...entriesOf(folder)].sort(([one], [other]) => (one < other ? -1 : 1)));
}

/** What ends the branches below `path`: all but folders, and the empty folders. */
export function* leavesOf(root: string, path: string): Generator<[path: string, kind: Kind]> {
  for (const folders = [path]; folders.length > 0; ) {
    const folder = folders.pop() as string;
    let isEmpty = true;
    for (const [name, kind] of entriesOf(`${root}/${folder}`)) {
      isEmpty = false;
      if (kind === 'folder') folders.push(joinPath(folder, name));
      else yield [joinPath(folder, name), kind];
    }
    if (isEmpty) yield [folder, 'folder'];
  }
}

export function withDescriptor<T>(file: string, use: (descriptor: number) => T): T {
  const descriptor = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Empty at the end. It is good until the next call. */
export function nextChunk(descriptor: number): Buffer {
  return buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, null));
}

export function digestsOf(descriptor: number, algorithms: string[]): Record<string, string> {
  const digests = new DigestSet(algorithms);
  for (let chunk = nextChunk(descriptor); chunk.length > 0; chunk = nextChunk(descriptor)) digests.update(chunk);
  return digests.finish();
}

/** The start of a file that ought to be short. */
export function smallText(file: string): string {
  return withDescriptor(file, (descriptor) => nextChunk(descriptor).toString());
}

/** What cannot be read is not known to be valid, so it is an error, and the check goes on with the rest. */
export function unlessUnreadable<T>(report: Report, path: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!/^E[A-Z]+$/.test(systemCode(error) ?? '')) throw error;
    report.add('unreadable', path, `It cannot be checked: ${messageOf(error)}.`);
    return undefined;
  }
}

export function reportLink(report: Report, path: string): void {
  report.add('E090', path, 'It is a symbolic link, which OCFL does not allow.');
}
