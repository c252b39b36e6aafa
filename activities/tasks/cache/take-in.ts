// How a file that has just been fetched and checked gets into the cache, before any app has seen it.

import { constants, copyFileSync, linkSync, renameSync, rmSync } from 'node:fs';
import { copyFile, mkdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { changeIn, tracked } from '../../../lib/async/progress.js';
import { newId } from '../../../lib/ids.js';
import type { BatchFile } from '../../../model/objects/trees.js';
import { type CachedFiles, weightOf } from './cached-files.js';
import { SMALL_BYTES } from './hand-out.js';

/** Without it the target is first truncated, after which ext4 writes it out at once. */
const AS_NEW_FILE = constants.COPYFILE_EXCL;

export interface Intake {
  files: CachedFiles;
  /** Holds large copies until they are whole. */
  incoming: string;
  /** Whether the app cannot write to its inputs. */
  mayLink: boolean;
  /** False once the files' object has been erased from. */
  isWanted(): boolean;
}

function linked(source: string, cached: string): boolean {
  try {
    linkSync(source, cached);
    return true;
  } catch {
    return false;
  }
}

async function copiedLarge({ files, incoming, isWanted }: Intake, source: string, digest: string): Promise<boolean> {
  const partial = join(incoming, newId());
  await mkdir(incoming, { recursive: true });
  try {
    const isGrowing = changeIn(async () => (await stat(partial)).size);
    await tracked(copyFile(source, partial, AS_NEW_FILE | constants.COPYFILE_FICLONE), isGrowing);
    if (!isWanted() || files.find(digest)) return false;
    renameSync(partial, files.pathOf(digest));
    return true;
  } finally {
    rmSync(partial, { force: true });
  }
}

export async function takeIn(intake: Intake, source: string, { sha256, size }: BatchFile): Promise<void> {
  const { files, mayLink } = intake;
  const cached = files.pathOf(sha256);
  if (files.find(sha256)) return;
  let isKept = false;
  // Counted first, since others take files in while this one is copied.
  files.held += weightOf(size);
  try {
    if (mayLink && linked(source, cached)) {
      isKept = true;
      if (size > SMALL_BYTES) files.seals.set(cached);
    } else if (size > SMALL_BYTES) isKept = await copiedLarge(intake, source, sha256);
    else {
      // One that a crash leaves short is found out at its first use.
      copyFileSync(source, cached, AS_NEW_FILE);
      isKept = true;
    }
  } finally {
    if (!isKept) files.held -= weightOf(size);
  }
}
