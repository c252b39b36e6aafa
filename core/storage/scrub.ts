// An erasure rewrites an object's history. What a copy has beyond the new one is destroyed, where a repair would otherwise
// put it in quarantine.

import { folderOf } from './archive/layout.js';
import type { Expectation } from './expectation.js';
import { examineIn, fill, inWritingOrder } from './fill.js';
import { FILES_AT_ONCE, isPayload, isRight } from './object-files.js';
import { type Incoming, isFingerprint, type Store } from './store.js';

/**
 * Removes from a copy all that the object no longer has, and leaves one that is merely incomplete. Call it before anything
 * is written there, so that a copy with the new history is sure to have nothing of the old. Returns how many files went.
 */
export async function scrub(
  store: Store,
  objectId: string,
  { frame, contents }: Pick<Expectation, 'frame' | 'contents'>,
  signal: AbortSignal,
): Promise<number> {
  const folder = folderOf(objectId);
  const unwanted = new Set<string>();
  for await (const paths of store.list(folder)) for (const path of paths) unwanted.add(path);
  for await (const files of inWritingOrder(contents(), frame)) {
    const present = files.filter(({ path }) => unwanted.has(path));
    // A deposited file never takes the path of another.
    const rewritten = present.filter(({ path }) => !isPayload(path));
    const found = await examineIn(store, objectId, rewritten, signal);
    const differing = new Set(rewritten.filter((file, index) => !isRight(file, found[index])));
    for (const file of present) if (!differing.has(file)) unwanted.delete(file.path);
  }
  await destroy(store, objectId, [...unwanted], contents, signal);
  return unwanted.size;
}

/** An erasure moves the bytes that it keeps, and a copy's former path may have the last good ones. */
async function salvage(
  store: Store,
  objectId: string,
  paths: string[],
  contents: Expectation['contents'],
  signal: AbortSignal,
): Promise<void> {
  const spares = new Map<string, Incoming['from']>();
  const payload = paths.filter(isPayload).map((path) => ({ path }));
  for (let start = 0; start < payload.length; start += FILES_AT_ONCE) {
    const files = payload.slice(start, start + FILES_AT_ONCE);
    const found = await examineIn(store, objectId, files, signal);
    for (const [index, bytes] of found.entries())
      if (isFingerprint(bytes))
        spares.set(bytes.sha256, { store, path: `${folderOf(objectId)}/${files[index]?.path}` });
  }
  for await (const files of spares.size > 0 ? contents() : []) {
    const alike = files.filter(({ sha256 }) => spares.has(sha256));
    const found = await examineIn(store, objectId, alike, signal);
    await fill(
      { objectId, target: store, sources: [], spares, signal },
      alike.filter((file, index) => !isRight(file, found[index])),
    );
  }
}

/** Removes files from a copy for good, once it has in their right places any bytes of theirs that the object keeps. */
export async function destroy(
  store: Store,
  objectId: string,
  paths: string[],
  contents: Expectation['contents'],
  signal: AbortSignal,
): Promise<void> {
  await salvage(store, objectId, paths, contents, signal);
  for (let start = 0; start < paths.length; start += FILES_AT_ONCE) {
    signal.throwIfAborted();
    await store.remove(paths.slice(start, start + FILES_AT_ONCE).map((path) => `${folderOf(objectId)}/${path}`));
  }
}
