import type { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { newId } from '../../../lib/ids.js';
import { titleOfName } from '../../../lib/packages/formats.js';
import { checkNameEncoding } from '../../../lib/packages/members.js';
import { quote } from '../../../lib/paths.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { ViewDefinition } from '../../../model/objects/views.js';
import type { Principal, UserPrincipal } from '../../../model/people/roles.js';
import type { IngestPlan } from '../../../model/plans.js';
import type { NewApp } from '../../../model/tasks/apps.js';
import type { IngestRequest } from '../../../model/transfers/requests.js';
import type { Reading } from '../../../model/transfers/transfers.js';
import type { Db } from '../../db/connection.js';
import { chooseTree } from '../../objects/choices.js';
import { resolveMembers } from '../../objects/collections.js';
import { checkMayDeposit } from '../../objects/deposit-rights.js';
import { checkOpen } from '../../objects/state.js';
import { type NewOperation, type OperationOf, progressTowards } from '../../operations/operations.js';
import { accessTo } from '../../people/access.js';
import { admit } from '../../people/admission.js';
import { type GroupRow, groupToCreateIn } from '../../people/groups.js';
import { checkQuota } from '../../people/units.js';
import { checkAccessPoint } from '../../settings/settings.js';
import { servedTask } from '../../tasks/plan-task.js';
import type { TransferServices } from '../services.js';

// Each case of `IngestPlan` is planned here.

export function planOutput({ id, ownerId, pipelineId, plan, checkpoint }: OperationOf<'task'>) {
  const { output: object, outputView: view, group, title, causes, origin } = plan;
  const provenance = { task: id, ...plan.recipe, ...checkpoint.times };
  const target = view ? { isNew: false, view, metadata: {} } : { isNew: true, group, metadata: { title } };
  const output = { change: 'output', object, ...target, provenance, causes, origin } satisfies IngestPlan;
  return {
    kind: 'ingest',
    ownerId,
    pipelineId,
    parentId: id,
    summary: `Store the output of task ${id}`,
    plan: output,
  } satisfies NewOperation;
}

async function planDeposit(
  { catalog, settings }: TransferServices,
  principal: Principal,
  request: z.output<typeof IngestRequest>,
): Promise<NewOperation<'ingest'>> {
  const { object: reference, group, expected, task, defaultTitle, sharedFolder, members, imported, ...rest } = request;
  const { view, unpack, bag, nameEncoding, references, message, base, onlyIfChanged, sync, ...metadata } = rest;
  if (sharedFolder) checkAccessPoint(settings, 'shared-folder');
  checkNameEncoding(nameEncoding);
  const user = admit(principal, 'user');
  if (reference && group)
    throw new WharfError('invalid-request', 'An object stays in its group, so give only one of the two.');
  if (imported && (view || unpack || bag || references))
    throw new WharfError(
      'invalid-request',
      'An imported version is kept as it is, so give no view, unpack, bag or references.',
    );
  if (imported && (base || onlyIfChanged || sync))
    throw new WharfError(
      'invalid-request',
      'An imported version replaces all files, so give no base, onlyIfChanged or sync.',
    );
  if (!reference && (base || sync))
    throw new WharfError('invalid-request', 'base and sync are about the files of an object, so give one.');
  const target = reference ? (await accessTo(catalog, user, reference, 'MEMBER')).object : undefined;
  if (target) checkOpen(target);
  if (target && base && base > target.head)
    throw new WharfError('not-found', `Object ${target.id} has no version ${base} to take as the base.`);
  const object = target?.id ?? null;
  const owner = object ? undefined : (await groupToCreateIn(catalog, user, group)).id;
  const plan = {
    object: object ?? newId(),
    isNew: !object,
    group: owner,
    metadata,
    message,
    defaultTitle,
    expected,
    sharedFolder,
  };
  const resolved = members && (await resolveMembers(catalog, user, plan.object, members));
  const unitId = await checkMayDeposit(catalog, user, plan);
  // Most of what is added to an object may be there already, so that is judged when it has arrived.
  if (plan.isNew && expected) await checkQuota(catalog, unitId, expected.bytes);
  const updating = { base, onlyIfChanged, sync: sync === true ? {} : sync || undefined };
  const summary = object ? `Add to object ${object}` : `Deposit ${metadata.title ?? defaultTitle ?? 'a new object'}`;
  return {
    kind: 'ingest',
    ownerId: user.id,
    objectId: object,
    summary: imported ? `Import ${imported.version} of ${quote(imported.id)}` : summary,
    plan: imported
      ? { change: 'import', ...plan, members: resolved, imported }
      : { change: 'deposit', ...plan, members: resolved, view, unpack, bag, nameEncoding, references, ...updating },
    progress: progressTowards(expected),
  };
}

/** A node stores its task's output. A user deposits, or imports. */
export async function planIngest(
  services: TransferServices,
  principal: Principal,
  request: z.output<typeof IngestRequest>,
): Promise<NewOperation<'ingest'>> {
  const task = await servedTask(services.catalog, principal, request.task);
  return task ? planOutput(task) : planDeposit(services, principal, request);
}

/** An ingest that is sent nothing is committed from the start. */
export function committedBy(user: UserPrincipal, object: string) {
  return { kind: 'ingest', ownerId: user.id, objectId: object, transferred: true } as const;
}

interface ViewChange {
  verb: 'Make' | 'Remove';
  name: string;
  from: TreeChoice;
  content?: Omit<ViewDefinition, 'from'>;
}

export async function planView(
  db: Db,
  user: UserPrincipal,
  reference: string,
  { verb, name, from, content }: ViewChange,
): Promise<NewOperation<'ingest'>> {
  const access = await accessTo(db, user, reference, 'MEMBER');
  checkOpen(access.object);
  const definition = { from: await chooseTree(db, access, from), ...content };
  const { object } = definition.from;
  const plan: IngestPlan = { change: 'view', object, isNew: false, metadata: {}, view: name, definition };
  const summary = `${verb} the view ${name} of object ${object}`;
  return { ...committedBy(user, object), plan, summary };
}

export function planApp(user: UserPrincipal, app: NewApp): NewOperation<'ingest'> {
  const title = `${app.name} ${app.version}`;
  const metadata = { title, description: app.description, keywords: app.keywords };
  const plan: IngestPlan = { change: 'app', object: newId(), isNew: true, metadata, app };
  return { kind: 'ingest', ownerId: user.id, summary: `Register the app ${title}`, plan };
}

export interface Drop {
  id: string;
  group: GroupRow;
  name: string;
  ownerId: string;
  totals?: Totals;
  plan?: Reading & Pick<IngestPlan, 'metadata'>;
}

/** What is dropped has arrived whole, and so is committed from the start. */
export function planDrop({ group, name, ownerId, totals, plan: given }: Drop): NewOperation<'ingest'> {
  const target = { object: newId(), isNew: true, group: group.id, metadata: {}, defaultTitle: titleOfName(name) };
  const plan: IngestPlan = { change: 'drop', ...target, drop: { group: group.name, name }, ...given };
  const summary = `Deposit ${quote(name)} from the drop folder of ${group.name}`;
  return { kind: 'ingest', ownerId, summary, plan, progress: progressTowards(totals), transferred: true };
}
