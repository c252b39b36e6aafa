// An object's terms are those of its newest release, made stricter by each request since that has released nothing.
// So only a release loosens them. The catalog has every request as an operation, and the object's log has those that
// came as far as a review or a snapshot, which is what a rebuilt catalog goes by.

import { and, inArray, type SQL, sql } from 'drizzle-orm';
import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { type MetadataPatch, patchMetadata } from '../../model/objects/metadata.js';
import type { Actor } from '../../model/people/events.js';
import { USERS, type UserPrincipal, WORLD } from '../../model/people/roles.js';
import { objectsOf, ownItems, type PublicationItem, type PublicationPlan } from '../../model/publishing/plans.js';
import type { ReleaseAudience, Terms } from '../../model/publishing/publications.js';
import { describeLimits, longerOf, outlasts, running, termsOf } from '../../model/publishing/terms.js';
import { type Db, rows } from '../db/connection.js';
import { events } from '../db/schema/events.js';
import { operations, PLANNED_OBJECTS } from '../db/schema/operations.js';
import { logChange } from '../objects/change.js';
import { setMetadata } from '../objects/metadata/descriptive.js';
import type { Edit } from '../objects/metadata/revise.js';
import { asKind, type OperationOf } from '../operations/operations.js';
import { accessTo, type ObjectRow } from '../people/access.js';

export interface Remembered {
  terms: Terms;
  /** A licence that was asked for, and that the object's metadata has yet to get. */
  pendingLicense?: string;
}

/** As the log has it. */
interface Request {
  terms: Terms;
  formerLicense?: string;
}

interface History {
  /** When the newest release was asked for or made. */
  releasedAt: number;
  requests: (Request & { time: number })[];
}

/** An object with its newest released snapshot, which may have been withdrawn since. */
interface Standing {
  id: string;
  license: string | null;
  audience: ReleaseAudience | null;
  embargo: string | null;
  releasedLicense: string | null;
  /** Publishing it would release that snapshot again. */
  isRepeated: boolean | null;
}

/** A request that CHECK refuses with one of these was never possible, and so says nothing of what is wanted. */
const IMPOSSIBLE = ['wrong-state', 'object-closed', 'withdrawn'];

/** Whether the row of `operations` in scope is a publication that involves one of the objects. */
export function isPublicationOf(ids: string[]): SQL {
  return sql`kind = 'publication' and ${PLANNED_OBJECTS} ?| ${sql.param(ids)}::text[]`;
}

/** For the log entries with which a publication locks or closes an object. */
export function requestInLog(plan: PublicationPlan, item: PublicationItem): Partial<Request> {
  const terms = termsOf(plan, item);
  return terms ? { terms, formerLicense: item.formerLicense } : {};
}

function counts({ plan, state, phase, error }: OperationOf<'publication'>, item: PublicationItem): boolean {
  if (item.isPublic || item.isForeign) return false;
  if (state !== 'FAILED' || phase !== 'CHECK' || error?.code === 'rejected') return true;
  // An older plan does not say whether its publisher managed a member.
  return !IMPOSSIBLE.includes(error?.code ?? '') && (Boolean(item.terms) || item.object === plan.object);
}

async function historiesOf(db: Db, ids: string[]): Promise<Map<string, History>> {
  const histories = new Map(ids.map((id): [string, History] => [id, { releasedAt: 0, requests: [] }]));
  function note(id: string, time: Date, request: Request | 'released'): void {
    const history = histories.get(id);
    if (!history) return;
    if (request === 'released') history.releasedAt = Math.max(history.releasedAt, time.getTime());
    else history.requests.push({ ...request, time: time.getTime() });
  }
  const known = new Set<string>();
  for (const row of await db.select().from(operations).where(isPublicationOf(ids))) {
    const publication = asKind(row, 'publication');
    known.add(row.id);
    for (const item of publication.plan.items) {
      const { terms, formerLicense } = requestInLog(publication.plan, item);
      if (terms && counts(publication, item))
        note(item.object, row.createdAt, row.outcome.released ? 'released' : { terms, formerLicense });
    }
  }
  const isOfThem = sql`subject_type = 'object' and subject_id = any(${sql.param(ids)}::text[]) and not external and actor_id is not null`;
  const isOfPublishing = inArray(events.type, ['REVIEW', 'CLOSING', 'PUBLICATION', 'EMBARGO_CHANGE']);
  const logged = await db.select().from(events).where(and(isOfThem, isOfPublishing));
  for (const { subjectId, type, time, details } of logged) {
    const { terms, formerLicense, publication = '' }: Partial<Request & { publication: string }> = details;
    if (type === 'PUBLICATION' || type === 'EMBARGO_CHANGE') note(subjectId, time, 'released');
    else if (terms && !known.has(publication)) note(subjectId, time, { terms, formerLicense });
  }
  return histories;
}

function remember(standing: Standing, history?: History): Remembered {
  const since = (history?.requests ?? []).filter(({ time }) => time > (history?.releasedAt ?? 0));
  const released = { audience: standing.audience ?? undefined, license: standing.releasedLicense ?? undefined };
  const held = standing.embargo ? running(new Date(standing.embargo).toISOString()) : undefined;
  const embargo = since.reduce((longest, { terms }) => longerOf(terms.embargo, longest), held);
  if (standing.isRepeated) return { terms: { ...released, embargo: held && embargo } };

  const audiences = [released, ...since.map(({ terms }) => terms)].map(({ audience }) => audience);
  const last = since.sort((a, b) => a.time - b.time).findLast(({ terms }) => terms.license);
  // An edit of the licence since the request is the later word.
  const isUnedited = (last?.formerLicense ?? null) === standing.license;
  return {
    terms: {
      audience: audiences.includes(USERS) ? USERS : audiences.find(Boolean),
      embargo,
      license: last?.terms.license ?? released.license,
    },
    pendingLicense: isUnedited && last?.terms.license !== standing.license ? last?.terms.license : undefined,
  };
}

export async function rememberedTerms(db: Db, ids: string[]): Promise<Map<string, Remembered>> {
  const standings = await rows<Standing>(
    db,
    sql`select id, objects.metadata ->> 'license' as license, audience, embargoed_until as embargo,
        versions.metadata ->> 'license' as "releasedLicense",
        state = 'closed' and newest.number = (select max(number) from snapshots where object_id = objects.id) as "isRepeated"
      from objects
        left join lateral (select * from snapshots where object_id = objects.id and audience is not null
          order by number desc limit 1) newest on true
        left join versions on (versions.object_id, versions.number) = (objects.id, newest.version)
      where id = any(${sql.param(ids)}::text[])`,
  );
  const histories = await historiesOf(db, ids);
  return new Map(standings.map((standing) => [standing.id, remember(standing, histories.get(standing.id))]));
}

/** Those that a publication without options has, but for the one case in `opensByDefault`. */
export async function presetTerms(db: Db, user: UserPrincipal, reference: string): Promise<Terms> {
  const { id, metadata } = (await accessTo(db, user, reference, 'MANAGER')).object;
  const remembered = (await rememberedTerms(db, [id])).get(id);
  return {
    ...remembered?.terms,
    audience: remembered?.terms.audience ?? WORLD,
    license: remembered?.pendingLicense ?? metadata.license,
  };
}

/** Setting the licence that an object has changes no metadata, but takes back another that was asked for. Only for use inside `changeObject`. */
async function confirmLicense(tx: Db, { id, metadata: { license } }: ObjectRow, actor: Actor): Promise<void> {
  if (!license || !(await rememberedTerms(tx, [id])).get(id)?.pendingLicense) return;
  const request: Request = { terms: { license }, formerLicense: license };
  await logChange(tx, id, actor, 'REVIEW', { step: 'amended', ...request });
}

/** The edit of an object's descriptive metadata. It stands here because it can bear on the licence that is remembered. */
export function applyMetadataPatch(actor: Actor, patch: z.output<typeof MetadataPatch>): Edit {
  return async (tx, object, revision) => {
    const change = await setMetadata((present) => patchMetadata(present, patch))(tx, object, revision);
    // A form that sends every field says nothing about the licence.
    if (!change && Object.keys(patch).join() === 'license') await confirmLicense(tx, object, actor);
    return change;
  };
}

/** A retry, or a rival that was slower, must not undo stricter terms that someone has asked for since it was planned. */
export async function checkNotOvertaken(db: Db, plan: PublicationPlan): Promise<void> {
  const items = plan.audience ? ownItems(plan) : [];
  const remembered = await rememberedTerms(db, objectsOf(items));
  for (const item of items) {
    const [planned, now] = [termsOf(plan, item), remembered.get(item.object)];
    if (!planned || !now) continue;
    const seen = item.formerTerms ?? (await seenByOlderPlan(db, item, now.terms));
    const { audience, embargo } = now.terms;
    const isStricter =
      (audience === USERS && planned.audience !== USERS && seen.audience !== USERS) ||
      (outlasts(embargo, planned.embargo) && outlasts(embargo, seen.embargo));
    const hasOtherLicense = now.pendingLicense && ![planned.license, seen.license].includes(now.pendingLicense);
    if (!isStricter && !hasOtherLicense) continue;
    const wanted = isStricter ? describeLimits(now.terms) : `licensed as ${now.pendingLicense}`;
    throw new WharfError(
      'object-changed',
      `Another request wants object ${item.object} ${wanted}, which this one would undo. Publish it again.`,
    );
  }
}

/** Such a plan knew nothing of terms. But where it releases a snapshot again, changing them is all that it is for. */
async function seenByOlderPlan(db: Db, { object, snapshot }: PublicationItem, now: Terms): Promise<Terms> {
  const query = sql`select from snapshots where object_id = ${object} and number = ${snapshot} and audience is not null`;
  return (await rows(db, query)).length > 0 ? now : {};
}
