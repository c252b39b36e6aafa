import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { WharfError } from '../lib/errors.js';
import { unreadable } from '../lib/files/unreadable.js';
import type { PackageMember } from '../lib/packages/members.js';
import { quote } from '../lib/paths.js';
import type { Warning } from '../model/operations/operations.js';
import { LINK_REPEATS } from './link-repeats.js';
import { type LocalEntry, scanPaths } from './scan.js';

async function* bytesOf(source: string): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(source);
  } catch (error) {
    throw unreadable(source, error);
  }
}

function* membersOf(entries: LocalEntry[]): Generator<PackageMember> {
  for (const entry of entries) {
    yield entry.type === 'folder'
      ? { path: entry.path }
      : { path: entry.path, content: { ...entry, bytes: () => bytesOf(entry.source) } };
  }
}

/** The package for `addApp`: a ZIP file as it is, or a folder zipped. */
export async function appPackageAt(
  path: string,
  onWarning?: (warning: Warning) => void,
): Promise<() => AsyncIterable<Uint8Array>> {
  const stats = await stat(path).catch((error) => Promise.reject(unreadable(path, error)));
  if (!stats.isDirectory()) return () => bytesOf(path);
  const { entries, warnings } = await scanPaths([path]);
  const skipped = warnings.find(({ code }) => code !== LINK_REPEATS);
  if (skipped)
    throw new WharfError(
      'invalid-app',
      `${quote(skipped.path ?? '')} cannot be part of an app (${skipped.code}). Remove it.`,
    );
  for (const warning of warnings) onWarning?.(warning);
  const { writeZip } = await import('../lib/packages/zip-writer.js');
  return () => writeZip(membersOf(entries));
}
