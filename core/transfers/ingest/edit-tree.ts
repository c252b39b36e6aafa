// The requests that remove and move files, or bring earlier ones back.

import { WharfError } from '../../../lib/errors.js';
import {
  countEdits,
  type EditTreeRequest,
  type RevertRequest,
  type TreeEdits,
} from '../../../model/objects/changes.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { chooseTree } from '../../objects/choices.js';
import { getObject } from '../../objects/objects.js';
import { checkOpen } from '../../objects/state.js';
import type { Ingest, NewOperation, OperationRow } from '../../operations/operations.js';
import { accessTo } from '../../people/access.js';
import type { TransferServices } from '../services.js';
import { startOperation } from '../steering.js';
import { checkSources, checkTargets } from './edit-checks.js';
import { committedBy } from './plan-ingest.js';
import { changeStagedEntries } from './receive.js';
import { stageEdits } from './staged-edits.js';
import { viewOf } from './staged-entries.js';

export async function editIngest(services: TransferServices, ingest: Ingest, edits: TreeEdits): Promise<void> {
  const { plan } = ingest;
  if (plan.isNew || plan.change !== 'deposit')
    throw new WharfError('invalid-request', 'Only a deposit into an existing object can remove or move files.');
  await changeStagedEntries(services, ingest, async (tx) => {
    const version = plan.base ?? (await getObject(tx, plan.object)).head;
    const tree = { object: plan.object, version, view: viewOf(ingest) };
    await checkSources(tx, tree, plan.base ? { move: edits.move } : edits);
    await stageEdits(tx, ingest.id, edits);
  });
}

export function startTreeEdit(
  services: TransferServices,
  user: UserPrincipal,
  id: string,
  reference: string,
  { view, message, base, ...edits }: EditTreeRequest,
): Promise<OperationRow> {
  const { catalog } = services;
  async function plan(): Promise<NewOperation<'ingest'>> {
    const access = await accessTo(catalog, user, reference, 'MEMBER');
    checkOpen(access.object);
    const tree = await chooseTree(catalog, access, { version: base, view });
    await checkSources(catalog, tree, edits);
    await checkTargets(catalog, tree, edits);
    const { object } = tree;
    const removes = countEdits({ ...edits, move: [] }) > 0;
    const verb = edits.move?.length ? (removes ? 'Move and remove' : 'Move') : 'Remove';
    return {
      ...committedBy(user, object),
      summary: `${verb} files of object ${object}`,
      plan: { change: 'edit', object, isNew: false, metadata: {}, view, message, base },
    };
  }
  return startOperation(services, id, plan, (tx) => stageEdits(tx, id, edits));
}

export async function planRevert(
  db: Db,
  user: UserPrincipal,
  reference: string,
  { message, ...choice }: RevertRequest,
): Promise<NewOperation<'ingest'>> {
  const access = await accessTo(db, user, reference, 'MEMBER');
  checkOpen(access.object);
  const { object, version } = await chooseTree(db, access, choice);
  const asFrozen = Boolean(choice.snapshot);
  return {
    ...committedBy(user, object),
    summary: `Revert object ${object} to version ${version}`,
    plan: { change: 'revert', object, isNew: false, metadata: {}, message, version, asFrozen },
  };
}
