// `wharf pull`, and the work of `wharf clone`: takes in what the object has changed since the base.

import { rmSync } from 'node:fs';
import type { WharfClient } from '../../../client/client.js';
import { WharfError } from '../../../lib/errors.js';
import { regexOfGlob } from '../../../lib/globs.js';
import { addAncestors, quote } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Warning } from '../../../model/operations/operations.js';
import { interruptibly } from '../../interruption.js';
import { progressDisplay } from '../../output.js';
import { statsAt } from './disk.js';
import { Incoming, type Wanted } from './incoming.js';
import { listRemote, type Remote, treeOf } from './remote.js';
import { FOLDER, hasBytes, hasStamp, isSame } from './states.js';
import { isNamed, type Resolution, type Step, Updater, type Write } from './updater.js';
import { isReserved, type WorkingCopy } from './working-copy.js';

export function matcherOf({ origin }: WorkingCopy): (path: string) => boolean {
  const pattern = origin.filter ? new RegExp(regexOfGlob(origin.filter), 'su') : undefined;
  return (path) => pattern?.test(path) ?? true;
}

/** A partial copy follows the files that its filter matches, whatever else it has come to hold, and the folders above. */
function followed(copy: WorkingCopy, listing: Map<string, Remote>, warnings: Warning[]): Map<string, Remote> {
  const matches = matcherOf(copy);
  const [chosen, above] = [new Map<string, Remote>(), new Set<string>()];
  for (const [path, remote] of listing) {
    const isMatch = matches(path) && !(copy.origin.filter && remote.kind === 'folder');
    if (!isMatch && !copy.base.paths.has(path) && !statsAt(copy, path)) continue;
    if (!isReserved(path)) {
      chosen.set(path, remote);
      addAncestors(path, above);
    } else if (remote.kind !== 'folder')
      warnings.push({
        code: 'reserved-name',
        path,
        message: 'It stays on the server, since a working copy needs the name .wharf.',
      });
  }
  for (const path of above) chosen.set(path, listing.get(path) ?? FOLDER);
  return chosen;
}

/** Those that the object has changed. The named ones are taken from it in any case, which undoes a local change. */
function pathsToPull(
  copy: WorkingCopy,
  remote: Map<string, Remote>,
  { keep, only = [] }: Partial<Resolution> = {},
): string[] {
  const { base } = copy;
  const unknown = only.find((path) => path && !remote.has(path) && !base.paths.has(path));
  if (unknown) {
    const advice = statsAt(copy, unknown) ? ' It is new here. To undo that, delete it.' : '';
    throw new WharfError('not-found', `The object has no file or folder ${quote(unknown)} to decide about.${advice}`);
  }
  const paths = [...base.paths.keys()].filter((path) => !remote.has(path));
  for (const [path, state] of remote) {
    if (!isSame(state, base.paths.get(path)) || (keep === 'theirs' && isNamed(path, only))) paths.push(path);
  }
  return paths.sort();
}

function byDigest(writes: Write[]): Map<string, Write[]> {
  const groups = new Map<string, Write[]>();
  for (const write of writes) {
    if (!groups.get(write.remote.sha256)?.push(write)) groups.set(write.remote.sha256, [write]);
  }
  return groups;
}

function isWrite(step: Step): step is Write {
  return hasBytes(step.remote);
}

/** Copies the files that have a needed content. For those that are `leaving` anyway, it returns where to move them. */
function reuseLocalFiles(
  copy: WorkingCopy,
  incoming: Incoming,
  needed: Set<string>,
  leaving: Set<string>,
): Map<string, string> {
  const salvaged = new Map<string, string>();
  for (const path of leaving) {
    const { sha256 = '' } = copy.base.paths.get(path) ?? {};
    if (needed.delete(sha256)) salvaged.set(path, incoming.fileOf(sha256));
  }
  for (const [path, known] of copy.base.paths) {
    const stats = needed.has(known.sha256) ? statsAt(copy, path) : undefined;
    if (stats && hasStamp(stats, known) && needed.delete(known.sha256)) incoming.borrow(known, `${copy.root}/${path}`);
  }
  return salvaged;
}

async function carryOut(
  client: WharfClient,
  copy: WorkingCopy,
  updater: Updater,
  steps: Step[],
  fetch: Fetch,
): Promise<void> {
  let writes = byDigest(steps.filter(isWrite));
  const wanted = new Map<string, Wanted>();
  const progress = { files: 0, filesTotal: 0, bytes: 0, bytesTotal: 0 };
  const incoming = new Incoming(copy, wanted, (sha256, file) => {
    const group = writes.get(sha256) ?? [];
    for (const write of group) updater.place(write, file, write === group.at(-1));
    progress.files += group.length;
  });
  const leaving = new Set(steps.flatMap((step) => (step.stats?.isFile() && !isWrite(step) ? step.path : [])));
  const salvaged = reuseLocalFiles(copy, incoming, new Set(writes.keys()), leaving);
  const left = steps
    .toReversed()
    .filter((step) => updater.clear(step, salvaged.get(step.path)))
    .reverse();
  for (const step of left) if (!isWrite(step)) updater.makeFolder(step);
  writes = byDigest(left.filter(isWrite));
  for (const [sha256, group] of writes) {
    const { path, remote } = group[0] as Write;
    wanted.set(sha256, { path, size: remote.size });
    progress.filesTotal += group.length;
    progress.bytesTotal += remote.size;
  }
  const { onProgress } = progressDisplay();
  await interruptibly(
    () => new WharfError('interrupted', 'Interrupted. Run the same command again to carry on.'),
    (signal) =>
      incoming.fetch(client.withSignal(signal), fetch.tree, fetch.listed, (bytes) => {
        progress.bytes += bytes;
        onProgress?.(progress);
      }),
  );
  updater.finish();
}

/** The part of the object that the bytes come from, and its files. */
interface Fetch {
  tree: TreeRef;
  listed: Remote[];
}

/** The listing is compared even where the version's number is the same, since an erasure changes existing versions. */
export async function pull(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  resolution?: Resolution,
): Promise<{ updater: Updater; warnings: Warning[] }> {
  const [listing, warnings, matches] = [await listRemote(client, object), [] as Warning[], matcherOf(copy)];
  const remote = followed(copy, listing, warnings);
  const paths = pathsToPull(copy, remote, resolution);
  copy.base.newest = object.version;
  for (const path of paths.filter((one) => remote.get(one)?.kind === 'elsewhere'))
    warnings.push({
      code: 'lives-elsewhere',
      path,
      message: 'It lives elsewhere, and is not fetched. A push leaves it as it is.',
    });
  const updater = new Updater(copy, resolution);
  const steps = paths.flatMap((path) => updater.plan(path, remote.get(path)) ?? []);
  if (steps.length > 0) {
    await copy.save();
    await copy.writeNote('pulling', { intent: steps.map((step) => [step.path, step.remote ?? null]) });
    const listed = [...listing].flatMap(([path, state]) => (state.kind !== 'folder' && matches(path) ? state : []));
    try {
      await carryOut(client, copy, updater, steps, { tree: { ...treeOf(object), filter: copy.origin.filter }, listed });
    } catch (error) {
      // This spares the next try reading what has arrived. The note alone would do.
      await copy.save().catch(() => undefined);
      throw error;
    }
  }
  if (updater.conflicts.length === 0) copy.base.version = object.version;
  await copy.save();
  copy.removeNote('pulling');
  rmSync(copy.record('incoming'), { recursive: true, force: true });
  return { updater, warnings };
}
