import { sql } from 'drizzle-orm';
import { sha256Of } from '../../lib/ids.js';
import { INVENTORY } from '../../lib/ocfl/names.js';
import { type Db, rows } from '../db/connection.js';
import type { erasures } from '../db/schema/erasures.js';
import { folderOf, logPathOf, SIDECAR, sidecarOf } from './archive/layout.js';
import { examineIn } from './fill.js';
import type { ObjectFile } from './object-files.js';
import {
  inventoryFiles,
  isRight,
  listedContents,
  logFile,
  recordedContents,
  recordedInventories,
} from './object-files.js';
import { isFingerprint, readStoredText, type Store, Unreachable } from './store.js';

// Works out what an object's folder should hold, from the catalog and all copies. Any of them may be damaged or behind.

export interface Expectation {
  head: number;
  logLength: number;
  /** The digest of each version's inventory. */
  inventories: string[];
  /** All but the contents. */
  frame: ObjectFile[];
  /** False where no copy has a sound inventory of the head, so that only the catalog says what the contents are. */
  hasInventory: boolean;
  /** A file of a later state, to which no sound chain leads. Going by this expectation would then roll the object back. */
  beyond: string | undefined;
  /** The copies from before the last erasure, which have had no say. They may only be written to once they are scrubbed. */
  outdated: Store[];
  /** All copies are from before it, and so this is the object as it was then. */
  isOutdated: boolean;
  contents(): AsyncIterable<ObjectFile[]>;
}

export type ErasureMark = Pick<typeof erasures.$inferSelect, 'version' | 'inventoryDigest'>;

interface Witnesses {
  id: string;
  /** Absent where there is no catalog. */
  db?: Db;
  stores: Store[];
  /** The object's last. */
  erasure: ErasureMark | undefined;
  signal: AbortSignal;
}

/** A file that cannot be read is no witness. Whoever goes on to examine it reports that. */
function textIn(store: Store, id: string, path: string): Promise<string | undefined> {
  return readStoredText(store, `${folderOf(id)}/${path}`).catch((error) =>
    error instanceof Unreachable ? Promise.reject(error) : undefined,
  );
}

/** What a copy's sidecar claims for an inventory, and what its bytes give. */
async function claimsOf(
  { id, signal }: Omit<Witnesses, 'stores'>,
  store: Store,
  folder: string,
): Promise<[string | undefined, string | undefined]> {
  const [found] = await examineIn(store, id, [{ path: folder + INVENTORY }], signal);
  return [(await textIn(store, id, folder + SIDECAR))?.slice(0, 64), isFingerprint(found) ? found.sha256 : undefined];
}

/** Whether a copy lacks the history that an erasure has left. One that has nothing yet does too. */
export async function predatesErasure(of: Omit<Witnesses, 'stores'>, store: Store): Promise<boolean> {
  const { version, inventoryDigest: digest } = of.erasure ?? {};
  if (!digest || (await textIn(store, of.id, `v${version}/${SIDECAR}`)) === sidecarOf(digest)) return false;
  return ![...(await claimsOf(of, store, `v${version}/`)), ...(await claimsOf(of, store, ''))].includes(digest);
}

export function describeOutdated(id: string): string {
  const advice = 'Bring a later one back. Failing that, "wharf rebuild --replace" erases it anew.';
  return `No copy of object ${id} that is in reach is from after its last erasure. ${advice}`;
}

/** The catalog's digest counts if any copy bears it out, and otherwise that of a copy which agrees with itself. */
async function inventoryDigest(
  witnesses: Witnesses,
  number: number,
  recorded: string[],
  previous?: string,
): Promise<string | undefined> {
  const { id, stores } = witnesses;
  const own = recorded[number - 1];
  for (const store of own ? stores : [])
    if ((await textIn(store, id, `v${number}/${SIDECAR}`)) === sidecarOf(own ?? '')) return own;
  let sound: string | undefined;
  for (const store of stores) {
    const [claimed, found] = await claimsOf(witnesses, store, `v${number}/`);
    const atRoot: (string | undefined)[] =
      (claimed ?? found ?? own) !== undefined ? await claimsOf(witnesses, store, '') : [];
    if (own && [claimed, found, ...atRoot].includes(own)) return own;
    const agreed = [claimed, found].find((digest) => digest && (claimed === found || atRoot.includes(digest)));
    // A version counts only on top of the same history.
    if (agreed && (!previous || (await claimsOf(witnesses, store, `v${number - 1}/`)).includes(previous)))
      sound ??= agreed;
  }
  return sound ?? own;
}

interface RecordedEntry {
  number: number;
  digest: string;
  isWhole: boolean;
  previous: string | null;
}

/** What a text says came before it, if it is that entry of the object's log. */
function previousIn(text: string | undefined, id: string, number: number): string | null | undefined {
  try {
    const entry = JSON.parse(text ?? '');
    return entry.object === id && entry.number === number ? entry.previous : undefined;
  } catch {
    return undefined;
  }
}

/** Each entry carries the digest of the one before, so the log vouches for itself up to its last. */
async function logDigests({ id, db, stores }: Witnesses): Promise<string[]> {
  const query = sql`select number, digest, encode(sha256(convert_to(body, 'UTF8')), 'hex') = digest as "isWhole",
      substring(left(body, 200) from '"previous": "([0-9a-f]{64})"') as previous from log_entries where object_id = ${id} and archived`;
  const recorded = new Map((db ? await rows<RecordedEntry>(db, query) : []).map((entry) => [entry.number, entry]));
  const digests: string[] = [];
  for (let number = 1; ; number++) {
    const [own, next, previous] = [recorded.get(number), recorded.get(number + 1), digests.at(-1) ?? null];
    let digest =
      own?.isWhole && own.previous === previous && (!next || next.previous === own.digest) ? own.digest : undefined;
    if (!digest) {
      const textsOf = (at: number) => Promise.all(stores.map((store) => textIn(store, id, logPathOf(at))));
      const stored = (await textsOf(number)).flatMap((text) =>
        text && previousIn(text, id, number) === previous ? [sha256Of(text)] : [],
      );
      const vouchedFor =
        new Set(stored).size > 1 ? (await textsOf(number + 1)).map((text) => previousIn(text, id, number + 1)) : [];
      digest =
        stored.find((one) => one === next?.previous || one === own?.digest) ??
        stored.find((one) => vouchedFor.includes(one)) ??
        stored[0] ??
        own?.digest ??
        next?.previous ??
        undefined;
    }
    if (!digest) return digests;
    digests.push(digest);
  }
}

async function findInventory(
  { id, stores, signal }: Witnesses,
  digests: string[],
): Promise<[Store, string] | undefined> {
  for (const store of stores) {
    // The version's own comes first, since a writer may replace the root's at any moment.
    for (const path of [`v${digests.length}/${INVENTORY}`, INVENTORY]) {
      const [found] = await examineIn(store, id, [{ path }], signal);
      if (isRight({ sha256: digests.at(-1) ?? '' }, found)) return [store, `${folderOf(id)}/${path}`];
    }
  }
  return undefined;
}

type Extent = Pick<Expectation, 'head' | 'logLength'>;

/** A quick look at whether a copy has the version or the log entry that would come next. */
export async function goesFurther(store: Store, id: string, { head, logLength }: Extent): Promise<boolean> {
  const next = [`v${head + 1}/${SIDECAR}`, logPathOf(logLength + 1)];
  return (await Promise.all(next.map((path) => textIn(store, id, path)))).some((text) => text !== undefined);
}

async function findBeyond({ id, stores }: Witnesses, { head, logLength }: Extent): Promise<string | undefined> {
  const childrenOf = (store: Store, folder: string): Promise<string[]> =>
    store.children(folderOf(id) + folder).catch((error) => (error instanceof Unreachable ? Promise.reject(error) : []));
  for (const store of stores) {
    for (const name of await childrenOf(store, '')) {
      const isLater = Number(/^v(\d+)\/$/.exec(name)?.[1]) > head;
      if (
        isLater &&
        (await childrenOf(store, `/${name.slice(0, -1)}`)).some((one) => one === INVENTORY || one === SIDECAR)
      )
        return name;
    }
    for (const name of await childrenOf(store, '/logs')) {
      const number = Number.parseInt(name, 10);
      if (number > logLength && previousIn(await textIn(store, id, `logs/${name}`), id, number) !== undefined)
        return `logs/${name}`;
    }
  }
  return undefined;
}

export function describeBeyond(id: string, beyond: string): string {
  return `A copy of object ${id} has ${beyond}, but what leads there is damaged in every copy, or is another history.`;
}

/** Unless it has a `beyond`, it is never shorter than what the catalog or any copy has, so nothing is rolled back. */
export async function expectationOf(all: Witnesses): Promise<Expectation> {
  const { id, db } = all;
  const outdated: Store[] = [];
  for (const store of all.stores) if (await predatesErasure(all, store)) outdated.push(store);
  const isOutdated = outdated.length > 0 && outdated.length === all.stores.length;
  const witnesses = isOutdated ? all : { ...all, stores: all.stores.filter((store) => !outdated.includes(store)) };
  const recorded = db ? await recordedInventories(db, id) : [];
  const inventories: string[] = [];
  for (;;) {
    const digest = await inventoryDigest(witnesses, inventories.length + 1, recorded, inventories.at(-1));
    if (digest === undefined) break;
    inventories.push(digest);
  }
  const [head, log, inventory] = [
    inventories.length,
    await logDigests(witnesses),
    await findInventory(witnesses, inventories),
  ];
  async function* contents(): AsyncGenerator<ObjectFile[]> {
    if (inventory) yield* listedContents(...inventory);
    else if (db) yield* recordedContents(db, id, 0, head);
  }
  const frame = [...log.map((digest, index) => logFile(db, id, index + 1, digest)), ...inventoryFiles(inventories)];
  const extent = { head, logLength: log.length };
  return {
    ...extent,
    beyond: await findBeyond(all, extent),
    outdated: isOutdated ? [] : outdated,
    isOutdated,
    inventories,
    frame,
    hasInventory: inventory !== undefined,
    contents,
  };
}
