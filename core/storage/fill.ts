import pMap from 'p-map';
import type { Examined } from '../../lib/digests.js';
import { sha256Of } from '../../lib/ids.js';
import { folderOf } from './archive/layout.js';
import { FILES_AT_ONCE, isRight, type ObjectFile, ROOT_INVENTORY_FILES } from './object-files.js';
import { type Incoming, type Store, Unreachable } from './store.js';

// Replication, repair and copying back all write files in this one way.

export interface Filling {
  objectId: string;
  target: Store;
  /** Tried in this order. */
  sources: Store[];
  /** More places that have bytes, by their digest. */
  spares?: Map<string, Incoming['from']>;
  signal: AbortSignal;
}

type Wanted = Incoming & { file: ObjectFile };
type Finder = (file: ObjectFile) => Promise<Incoming['from'] | undefined> | Incoming['from'] | undefined;

function findersFor({ objectId, target, sources, spares }: Filling): Finder[] {
  const folder = folderOf(objectId);
  return [
    ...[target, ...sources].map(
      (store): Finder =>
        ({ twin }) =>
          twin ? { store, path: `${folder}/${twin}` } : undefined,
    ),
    ...sources.map(
      (store): Finder =>
        ({ path }) => ({ store, path: `${folder}/${path}` }),
    ),
    ({ sha256 }) => spares?.get(sha256),
    async (file) => {
      const text = await file.text?.();
      return text === undefined ? undefined : { text };
    },
  ];
}

/** Writes files from the first source that has them right, and reads them back. Returns those that no source has. */
export async function fill(filling: Filling, files: ObjectFile[]): Promise<ObjectFile[]> {
  const { objectId, target, signal } = filling;
  const owed = new Set(files);
  for (const find of findersFor(filling)) {
    const wanted: Wanted[] = [];
    for (const file of owed) {
      const from = await find(file);
      if (from) wanted.push({ path: `${folderOf(objectId)}/${file.path}`, sha256: file.sha256, from, file });
    }
    if (wanted.length === 0) continue;
    const failed = new Set(await target.put(wanted, objectId, signal));
    const written = wanted.filter((one) => !failed.has(one));
    const found = await target.examine(
      written.map(({ path }) => path),
      signal,
    );
    const wrong = written.find((one, index) => !isRight(one, found[index]));
    if (wrong) throw new Unreachable(target.address, `it does not give back ${wrong.path} as that was written.`);
    for (const { file } of written) owed.delete(file);
  }
  return [...owed];
}

/** Those of the files that no source has right. It writes nothing. */
export async function withoutSource(filling: Filling, files: ObjectFile[]): Promise<ObjectFile[]> {
  async function hasSource(file: ObjectFile): Promise<boolean> {
    for (const find of findersFor(filling)) {
      const from = await find(file);
      if (!from) continue;
      if (
        'text' in from
          ? sha256Of(from.text) === file.sha256
          : isRight(file, (await from.store.examine([from.path], filling.signal))[0])
      )
        return true;
    }
    return false;
  }
  const sourced = await pMap(files, hasSource, { concurrency: 4 });
  return files.filter((_, index) => !sourced[index]);
}

export function examineIn(
  store: Store,
  objectId: string,
  files: Pick<ObjectFile, 'path'>[],
  signal: AbortSignal,
): Promise<Examined[]> {
  const folder = folderOf(objectId);
  return store.examine(
    files.map(({ path }) => `${folder}/${path}`),
    signal,
  );
}

/** Contents first and the root inventory last, so that a copy never names a file that it lacks. */
export async function* inWritingOrder(
  contents: AsyncIterable<ObjectFile[]> | [],
  others: ObjectFile[],
): AsyncGenerator<ObjectFile[]> {
  yield* contents;
  const early = others.filter(({ path }) => !ROOT_INVENTORY_FILES.includes(path));
  for (let start = 0; start < early.length; start += FILES_AT_ONCE) yield early.slice(start, start + FILES_AT_ONCE);
  if (early.length < others.length) yield others.filter(({ path }) => ROOT_INVENTORY_FILES.includes(path));
}
