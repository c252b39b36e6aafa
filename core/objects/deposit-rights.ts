import type { UserPrincipal } from '../../model/people/roles.js';
import type { IngestPlan } from '../../model/plans.js';
import type { Db } from '../db/connection.js';
import { accessTo } from '../people/access.js';
import { groupToCreateIn } from '../people/groups.js';

/** Asked at each step of an ingest, so that a revoked right stops it. Returns the id of the unit that it fills. */
export async function checkMayDeposit(
  db: Db,
  user: UserPrincipal,
  plan: Pick<IngestPlan, 'object' | 'isNew' | 'group'>,
): Promise<string> {
  if (plan.isNew) return (await groupToCreateIn(db, user, plan.group)).unitId;
  return (await accessTo(db, user, plan.object, 'MEMBER')).object.unitId;
}
