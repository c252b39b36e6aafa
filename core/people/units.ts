import { and, eq, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { formatBytes } from '../../lib/quantities.js';
import { atLeast, isAdministrator, type UserPrincipal } from '../../model/people/roles.js';
import type { Unit } from '../../model/people/users.js';
import { type Db, only } from '../db/connection.js';
import { prepared } from '../db/prepared.js';
import { unitMembers, units } from '../db/schema/people.js';

/** ORGANISATION/UNIT for a unit's id, which must name its table. */
export function unitAddress(unitId: SQL): SQL<string> {
  return sql`(select organisations.name || '/' || addressed.name
    from units addressed join organisations on organisations.id = addressed.organisation_id where addressed.id = ${unitId})`;
}

export const UNIT_FIELDS = {
  id: units.id,
  address: unitAddress(sql`units.id`),
  title: units.title,
  quota: units.quota,
  used: units.used,
};

export async function unitAt(db: Db, addressOrId: string): Promise<Unit> {
  const [unit] = await db
    .select(UNIT_FIELDS)
    .from(units)
    .where(sql`units.id = ${addressOrId} or lower(${UNIT_FIELDS.address}) = lower(${addressOrId})`);
  if (!unit)
    throw new WharfError('not-found', `There is no unit ${quote(addressOrId)}. Write it as ORGANISATION/UNIT.`);
  return unit;
}

/** Refuses a user who is not one of the unit's users or admins. Managing anything takes the maximum role MANAGER. */
export async function managedUnit(db: Db, user: UserPrincipal, address: string, as: 'user' | 'admin'): Promise<Unit> {
  const unit = await unitAt(db, address);
  if (isAdministrator(user)) return unit;
  const [member] = await db
    .select()
    .from(unitMembers)
    .where(and(eq(unitMembers.unitId, unit.id), eq(unitMembers.userId, user.id)));
  if (member && (member.admin || as === 'user') && atLeast(user.maxRole, 'MANAGER')) return unit;
  throw new WharfError(
    'forbidden',
    `That is for the ${as}s of the unit ${unit.address} whose maximum role is MANAGER or more.`,
  );
}

export async function checkQuota(db: Db, unitId: string, bytes: number): Promise<void> {
  const { address, quota, used } = only(
    await prepared<Unit>(
      db,
      sql`select ${UNIT_FIELDS.address} as address, quota, used from units where id = ${unitId}`,
    ),
  );
  if (quota === null || bytes === 0 || used + bytes <= quota) return;
  const room = `${formatBytes(Math.max(0, quota - used))} left of its quota of ${formatBytes(quota)}`;
  throw new WharfError('quota-exceeded', `This needs ${formatBytes(bytes)}, and the unit ${address} has ${room}.`);
}

/** The unit's row stays locked until the transaction ends, so rival ingests cannot both take the last room. Call it late. */
export async function chargeBytes(tx: Db, object: { id: string; unitId: string }, bytes: number): Promise<void> {
  await prepared(tx, sql`update objects set stored_bytes = stored_bytes + ${bytes} where id = ${object.id}`);
  const charge = sql`update units set used = used + ${bytes}
    where id = ${object.unitId} and (quota is null or ${bytes <= 0} or used + ${bytes} <= quota) returning id`;
  // The check throws, unless room has been made in between.
  while ((await prepared(tx, charge)).length === 0) await checkQuota(tx, object.unitId, bytes);
}
