// Holds the local changes against what the object has now, path by path.
import type { Stats } from 'node:fs';
import type { WharfClient } from '../../../client/client.js';
import { reading } from '../../../client/scan.js';
import { digestOfFile } from '../../../client/tree-writer.js';
import { addAncestors, parentOf } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { type Changes, countLost, noChanges, sorted } from '../changes.js';
import { lookUpRemote } from './remote.js';
import { FOLDER, isFile, isSame, kindOfFile, type State } from './states.js';
import type { Survey } from './survey.js';
import type { WorkingCopy } from './working-copy.js';

export interface PushPlan {
  /** Every path that differs from the base, with its state here. Undefined where it has gone. */
  mine: Map<string, State | undefined>;
  /** Those of them that the object needs. */
  send: [path: string, state: State, stats: Stats][];
  /** Files, and folders with all that is in them. */
  remove: string[];
  /** The topmost folders that have gone here, but hold more in the object. */
  staying: string[];
  changes: Changes;
  /** How many of the removed files are not merely renamed. */
  lost: number;
  conflicts: string[];
}

function localStates({ root }: WorkingCopy, { differing, gone }: Survey): PushPlan['mine'] {
  const mine: PushPlan['mine'] = new Map(gone.map((path) => [path, undefined]));
  for (const [path, stats] of differing) {
    const source = `${root}/${path}`;
    const digest = (): string => reading(source, () => digestOfFile(source));
    mine.set(path, stats.isDirectory() ? FOLDER : { kind: kindOfFile(stats), sha256: digest(), size: stats.size });
  }
  return mine;
}

/** The folders that hold something which this push does not take away: what others have added, or a filter left out. */
function foldersInUse({ base }: WorkingCopy, theirs: Map<string, State>, mine: PushPlan['mine']): Set<string> {
  const inUse = new Set<string>();
  for (const [path, state] of theirs)
    if (!mine.has(path) || !isSame(state, base.paths.get(path))) addAncestors(path, inUse);
  return inUse;
}

export async function planPush(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  survey: Survey,
): Promise<PushPlan> {
  const base = copy.base.paths;
  const mine = localStates(copy, survey);
  const needed = new Set<string>();
  for (const path of survey.differing.keys()) addAncestors(path, needed);
  const goneFolders = new Set(survey.gone.filter((path) => base.get(path)?.kind === 'folder'));
  const tops = [...goneFolders].filter((path) => !goneFolders.has(parentOf(path)));
  const theirs = await lookUpRemote(client, object, new Set([...mine.keys(), ...needed]), tops);
  const inUse = goneFolders.size > 0 ? foldersInUse(copy, theirs, mine) : new Set();

  const [send, leaving, changes]: [PushPlan['send'], Set<string>, Changes] = [[], new Set(), noChanges()];
  const conflicts = [...needed].filter((path) => !mine.has(path) && isFile(theirs.get(path)));
  for (const [path, state] of mine) {
    const [before, there, stats] = [base.get(path), theirs.get(path), survey.differing.get(path)];
    // Both have removed it, even if something of the other kind has taken its place there.
    if (isSame(state, there) || (!state && isFile(there) !== isFile(before))) continue;
    const isInUse = there?.kind === 'folder' && inUse.has(path);
    if (isInUse && !state) continue;
    const isAlsoGone = !there && isFile(state) !== isFile(before);
    if (isInUse || !(isSame(before, there) || isAlsoGone)) {
      conflicts.push(path);
      continue;
    }
    if (state && stats) send.push([path, state, stats]);
    if (there && !(isFile(state) && isFile(there))) leaving.add(path);
    if (isFile(state)) changes[isFile(there) ? 'changed' : 'added'].push(path);
    else if (isFile(there)) changes.removed.push(path);
  }
  const lost = countLost(
    changes.removed.map((path) => theirs.get(path)?.sha256 ?? ''),
    changes.added.map((path) => mine.get(path)?.sha256 ?? ''),
  );
  const remove = [...leaving].filter((path) => !leaving.has(parentOf(path))).sort();
  const staying = tops.filter((path) => inUse.has(path)).sort();
  return { mine, send, remove, staying, changes: sorted(changes), lost, conflicts: conflicts.sort() };
}
