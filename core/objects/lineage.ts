import { and, asc, type SQL, sql } from 'drizzle-orm';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { Principal } from '../../model/people/roles.js';
import type { Derivation, Lineage } from '../../model/tasks/lineage.js';
import { type Db, rows } from '../db/connection.js';
import { derivations } from '../db/schema/tasks.js';
import { isInsider, newestReadableVersion } from '../people/access.js';
import { shownObjects } from '../people/visible-objects.js';
import { shownProvenance } from './provenance.js';
import { reusesFor } from './reuses.js';

// Walks derivations. What the reader may not see is left out, and so is all that could be reached only through it.

export type DerivationRow = typeof derivations.$inferSelect;

const MOST_TASKS = 1000;

/** Outsiders see how a published default view came about, and nothing of the other views. */
export function isShownTo(principal: Principal): SQL {
  return sql`(select derivations.version <= ${newestReadableVersion(principal)}
      and (${isInsider(principal)} or derivations.view = ${DEFAULT_VIEW})
    from objects where objects.id = derivations.object_id)`;
}

export function derivationsWhere(
  db: Db,
  principal: Principal,
  condition: SQL,
  limit = MOST_TASKS + 1,
): Promise<DerivationRow[]> {
  return db
    .select()
    .from(derivations)
    .where(and(condition, isShownTo(principal)))
    .orderBy(asc(derivations.position))
    .limit(limit);
}

/** The task that last made a tree, even if files were deposited into it since. */
export async function derivationOf(
  db: Db,
  principal: Principal,
  { object, version, view }: TreeRef,
): Promise<DerivationRow | undefined> {
  const isLatest = sql`object_id = ${object} and view = ${view} and (view = ${DEFAULT_VIEW} or until is null or until > ${version})
    and version = (select max(version) from derivations where object_id = ${object} and view = ${view} and version <= ${version})`;
  return (await derivationsWhere(db, principal, isLatest, 1))[0];
}

export async function presentDerivation(db: Db, principal: Principal, row: DerivationRow): Promise<Derivation> {
  const { objectId: object, version, view, provenance } = row;
  return { ...(await shownProvenance(db, principal, provenance)), output: { object, version, view } };
}

/** Breadth first, each task once. It stops one beyond the limit, to show that there is more. */
async function walk(
  start: Derivation[],
  next: (from: Derivation) => Promise<Derivation[]>,
  most: number,
): Promise<Derivation[]> {
  const found = new Map(start.map((one) => [one.task, one]));
  for (const one of found.values()) {
    if (found.size > most) break;
    for (const other of await next(one)) if (!found.has(other.task)) found.set(other.task, other);
  }
  return [...found.values()].slice(0, most + 1);
}

async function presentAll(db: Db, principal: Principal, found: (DerivationRow | undefined)[]): Promise<Derivation[]> {
  const shown: Derivation[] = [];
  for (const row of found) if (row) shown.push(await presentDerivation(db, principal, row));
  return shown;
}

/** The tasks that led to some trees, the nearest first. */
export async function upstreamOf(
  db: Db,
  principal: Principal,
  trees: TreeRef[],
  most = MOST_TASKS,
): Promise<Derivation[]> {
  async function makersOf(made: TreeRef[]): Promise<Derivation[]> {
    const found: (DerivationRow | undefined)[] = [];
    for (const tree of made) found.push(await derivationOf(db, principal, tree));
    return presentAll(db, principal, found);
  }
  return walk(await makersOf(trees), ({ inputs }) => makersOf(inputs), most);
}

async function reusedFor(db: Db, principal: Principal, object: string, most: number): Promise<Derivation[]> {
  const shown: Derivation[] = [];
  for (const { task, input, reused } of await reusesFor(db, object, most)) {
    const made = await derivationOf(db, principal, { ...reused, view: DEFAULT_VIEW });
    if (!made) continue;
    const provenance = { ...made.provenance, task, inputs: [input], step: undefined };
    shown.push({ ...(await presentDerivation(db, principal, { ...made, provenance })), reused: true });
  }
  return shown;
}

async function downstreamOf(db: Db, principal: Principal, start: string, most: number): Promise<Derivation[]> {
  async function usersOf(object: string, view?: string): Promise<Derivation[]> {
    const using = await derivationsWhere(db, principal, sql`inputs @> array[${object}::text]`, most + 1);
    const found = [...(await presentAll(db, principal, using)), ...(await reusedFor(db, principal, object, most + 1))];
    return found.filter(({ inputs }) =>
      inputs.some((input) => input.object === object && input.view === (view ?? input.view)),
    );
  }
  const next = ({ output: { object, view } }: Derivation): Promise<Derivation[]> =>
    usersOf(object, view === DEFAULT_VIEW ? undefined : view);
  return walk(await usersOf(start), next, most);
}

export async function titlesOf(db: Db, principal: Principal, ids: string[]): Promise<{ id: string; title: string }[]> {
  return rows(
    db,
    sql`select id, title from (${shownObjects(principal)}) shown where id = any(${sql.param(ids)}::text[]) order by position`,
  );
}

export async function lineageOf(db: Db, principal: Principal, tree: TreeRef, most = MOST_TASKS): Promise<Lineage> {
  const up = await upstreamOf(db, principal, [tree], most);
  const down = await downstreamOf(db, principal, tree.object, most);
  const [upstream, downstream] = [up.slice(0, most), down.slice(0, most)];
  const ids = [...upstream, ...downstream].flatMap(({ inputs, output }) =>
    [...inputs, output].map(({ object }) => object),
  );
  const objects = await titlesOf(db, principal, [tree.object, ...ids]);
  return { object: tree.object, objects, upstream, downstream, truncated: Math.max(up.length, down.length) > most };
}
