// `wharf clone`, `pull` and `push`: their steps, and what they say.
import { realpathSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { WharfClient } from '../../../client/client.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { DigitalObject, TreeChoice } from '../../../model/objects/objects.js';
import { describeCounts } from '../../../model/objects/story.js';
import type { Operation, Warning } from '../../../model/operations/operations.js';
import { connect } from '../../connect.js';
import { print, printOutcome, say } from '../../output.js';
import { sayWarnings } from '../../waiting.js';
import { type Changes, countChanges, noChanges, sorted } from '../changes.js';
import { changesOf } from '../updating.js';
import { startCopy } from './clone.js';
import { conflictOver, indented } from './conflicts.js';
import { adoptInterruptedPull } from './disk.js';
import { matcherOf, pull } from './pull.js';
import { abandon, confirmLoss, finishInterruptedPush, type PushOptions, sendPush } from './push.js';
import { type PushPlan, planPush } from './push-plan.js';
import { findObject } from './remote.js';
import { survey } from './survey.js';
import type { Resolution } from './updater.js';
import { WorkingCopy } from './working-copy.js';

/** Brings the base up to date with what interrupted commands have done. Returns the ingest of an interrupted push. */
async function recover(client: WharfClient, copy: WorkingCopy): Promise<Operation | undefined> {
  if (adoptInterruptedPull(copy)) {
    await copy.save();
    copy.removeNote('pulling');
  }
  return finishInterruptedPush(client, copy);
}

async function pullAndSay(
  client: WharfClient,
  copy: WorkingCopy,
  object: DigitalObject,
  describe: (changes: Changes) => string,
  resolution?: Resolution,
): Promise<void> {
  const { updater, warnings } = await pull(client, copy, object, resolution);
  const { kept, setAside, asideFolder } = updater;
  const [changes, conflicts] = [sorted(updater.changes), updater.conflicts.toSorted()];
  if (copy.origin.filter && copy.base.paths.size === 0)
    warnings.push({
      code: 'no-match',
      message: `No file matches ${quote(copy.origin.filter)} yet. For a folder, end the pattern with a slash.`,
    });
  sayWarnings({ warnings });
  const lines = [
    ...(kept.length > 0 ? ['Kept as they are here, for the next push:', ...indented(kept)] : []),
    ...(setAside.length > 0 ? [`Set aside in ${asideFolder}:`, ...indented(setAside)] : []),
    describe(changes),
  ];
  const aside = setAside.length > 0 ? { folder: asideFolder, paths: setAside } : undefined;
  const result = { object: object.id, version: object.version, changes, conflicts, kept, setAside: aside, warnings };
  printOutcome(
    result,
    lines,
    conflicts.length > 0 ? conflictOver('pull', conflicts, object, updater.linked) : undefined,
  );
}

export async function cloneObject(
  reference: string,
  choice: TreeChoice,
  folder: string,
  filter?: string,
): Promise<void> {
  const client = connect();
  const object = await client.getObject(reference, choice);
  const { id, version, view } = object;
  const copy = await startCopy(folder, { server: client.url, object: id, view, filter });
  await copy.exclusively(async () => {
    await recover(client, copy);
    await pullAndSay(
      client,
      copy,
      object,
      ({ added }) =>
        `Cloned version ${version} of object ${id} into ${folder}: ${countOf(added.length, 'file')} fetched.`,
    );
  });
}

/** A path as it is typed in the copy or one of its folders. From outside, it may also start at the copy's top. */
function pathInCopy({ root }: WorkingCopy, typed: string): string {
  const found = [realpathSync('.'), root]
    .map((start) => relative(root, resolve(start, typed)))
    .find((path) => !/^\.\.(\/|$)/.test(path));
  if (found === undefined) throw new WharfError('invalid-path', `${quote(typed)} is not in the working copy.`);
  return found;
}

export async function pullChanges(folder: string, keep?: Resolution['keep'], only?: string[]): Promise<void> {
  const copy = WorkingCopy.around(folder);
  const client = connect(copy.origin.server);
  const resolution = keep && { keep, only: only?.map((typed) => pathInCopy(copy, typed)) };
  await copy.exclusively(async () => {
    await recover(client, copy);
    const object = await findObject(client, copy);
    const describe = (changes: Changes): string =>
      `Pulled version ${object.version} of object ${object.id}: ${countChanges(changes)}.`;
    await pullAndSay(client, copy, object, describe, resolution);
  });
}

function warningsOfFilter(copy: WorkingCopy, { added }: Changes): Warning[] {
  const matches = matcherOf(copy);
  const message = "It is outside this copy's filter. It is pushed all the same, and the copy follows it from now on.";
  return added.filter((path) => !matches(path)).map((path) => ({ code: 'outside-filter', message, path }));
}

function warningsOfStaying({ staying }: PushPlan): Warning[] {
  const advice = '"wharf mv" and "wharf rm" act on all of it.';
  const message = `The folder stays in the object, for files that this copy does not have. ${advice}`;
  return staying.map((path) => ({ code: 'folder-stays', message, path }));
}

async function push(client: WharfClient, copy: WorkingCopy, options: PushOptions): Promise<void> {
  const earlier = await recover(client, copy);
  const open = earlier?.done ? undefined : earlier;
  const object = await findObject(client, copy);
  const found = await survey(copy);
  const plan = await planPush(client, copy, object, found);
  if (plan.conflicts.length > 0) throw conflictOver('push', plan.conflicts, object);
  if (!options.yes) await confirmLoss(copy, object, plan);
  const warnings = [...found.warnings, ...warningsOfFilter(copy, plan.changes), ...warningsOfStaying(plan)];
  const hasWork = plan.send.length + plan.remove.length > 0;
  const sent = hasWork ? await sendPush(client, copy, object, plan, { ...options, open, warnings }) : undefined;
  if (!sent) sayWarnings({ warnings });
  if (!sent && open) await abandon(client, open);
  for (const [path, state] of plan.mine) copy.agree(path, state, copy.stampOf(found.differing.get(path)));
  if (plan.mine.size > 0) copy.base.newest = Math.max(copy.base.newest, object.version);
  if (plan.mine.size > 0 || found.isRestamped) await copy.save();
  copy.removeNote('pushing');

  const done = sent ?? (earlier?.done ? earlier : undefined);
  const version = done?.version ?? object.version;
  const changes = sent ? plan.changes : done ? await changesOf(client, done, object.view) : noChanges();
  if (copy.base.version < version) say('The object has changes that this copy has not. "wharf pull" fetches them.');
  print(
    { object: object.id, version, changes, conflicts: [], operation: done?.id, warnings: sent?.warnings ?? warnings },
    [
      done?.changeCounts && !done.unchanged
        ? `Pushed version ${version} of object ${object.id}: ${describeCounts(done.changeCounts)}.`
        : `Nothing to push. Object ${object.id} is at version ${version}.`,
    ],
  );
}

export function pushChanges(folder: string, options: PushOptions): Promise<void> {
  const copy = WorkingCopy.around(folder);
  return copy.exclusively(() => push(connect(copy.origin.server), copy, options));
}
