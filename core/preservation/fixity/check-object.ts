import { allEnded } from '../../../lib/async/batches.js';
import { messageOf } from '../../../lib/errors.js';
import type { Totals } from '../../../model/objects/trees.js';
import { ONLINE } from '../../../model/storage/storage.js';
import type { Db } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { hasPendingWrite } from '../../objects/change.js';
import { addMissingCopies, copiesOf } from '../../storage/copies.js';
import { archiveAt } from '../../storage/online.js';
import { openStore, replicaAddresses } from '../../storage/open-store.js';
import { compareObjectRows } from '../rebuild/object-rows.js';
import { replicate } from '../replication/replicate.js';
import type { PreservationServices } from '../services.js';
import { checkIndex } from './index-check.js';
import { checkPids } from './pid-check.js';
import type { NewProblem } from './problems.js';
import { isOwed, problemOf, type Reach, Survey } from './survey.js';

export interface Checking {
  services: PreservationServices;
  reach: Reach;
  signal: AbortSignal;
}

/** Runs under the object's lock. A change that is on its way into the archive is no difference. */
export async function catalogDifferences(
  { services, signal }: Checking,
  tx: Db,
  { id, storageRoot }: Survey,
): Promise<string[]> {
  if (await hasPendingWrite(tx, id)) return [];
  return compareObjectRows(tx, archiveAt(services.archive, storageRoot), id, signal);
}

function differencesUnderLock(check: Checking, survey: Survey): Promise<string[]> {
  const { services, signal } = check;
  // A purge may be taking the folder away, and the repair sorts that out too.
  return withLock(services.catalog, survey.id, (tx) => catalogDifferences(check, tx, survey), signal).catch((error) => {
    signal.throwIfAborted();
    return [messageOf(error)];
  });
}

/** What is derived from the catalog, and so only worth a look once that is right. */
export async function checkDerived(
  { services, signal }: Checking,
  id: string,
  indexCheck = checkIndex(services.catalog, id),
): Promise<NewProblem[]> {
  const index = await indexCheck;
  const records = await checkPids(services, id, signal);
  return [
    ...(index ? [{ kind: 'index' as const, message: index }] : []),
    ...records.map(({ pid, kind, message }) => ({ kind, path: pid, message })),
  ];
}

/** So that as little as possible goes unchecked. Whatever keeps a replica from catching up shows in the check. */
async function catchUp({ services, reach, signal }: Checking, id: string): Promise<void> {
  const configured = replicaAddresses(services);
  for (const { store, dueAt, damaged } of await copiesOf(services.catalog, id)) {
    if (!dueAt || damaged || !configured.includes(store) || !(await reach.has(await openStore(store)))) continue;
    await replicate(services, id, store, signal).catch(() => signal.throwIfAborted());
  }
}

/** Reads every copy of an object, and returns what seems wrong. */
export async function checkObject(
  check: Checking,
  id: string,
  onRead: (read: Totals, skipped: number) => void,
): Promise<NewProblem[]> {
  const { services, reach, signal } = check;
  const { catalog } = services;
  await addMissingCopies(catalog, { object: id });
  await catchUp(check, id);
  const survey = await Survey.of(services, catalog, id, reach, signal);
  if (survey.expected.isOutdated) return [{ store: ONLINE, kind: 'unchecked' }];
  const index = checkIndex(catalog, id);
  const [examined, differences] = await allEnded([
    survey.examine((one, file) => !isOwed(one, file), onRead),
    // These two run meanwhile, but count only if the files prove sound.
    survey.online ? differencesUnderLock(check, survey) : [],
    Promise.allSettled([index]),
  ]);
  const suspicions: NewProblem[] = [];
  for (const [copy, { wrong, unexpected }] of examined) {
    for (const finding of wrong) suspicions.push(problemOf(copy, finding));
    for (const path of unexpected) suspicions.push({ store: copy.name, path, kind: 'unexpected' });
    // Only a repair clears the mark, and it also looks at what a replica is still owed.
    if (copy.row?.damaged) suspicions.push({ store: copy.name, kind: 'unchecked' });
  }
  if (suspicions.length > 0) return suspicions;
  if (!survey.online) return [];
  return differences.length > 0
    ? [{ kind: 'catalog', message: differences.join(' ') }]
    : checkDerived(check, id, index);
}
