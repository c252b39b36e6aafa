// What a publication would release, with all that stands in its way. It changes nothing.

import { sql } from 'drizzle-orm';
import type { z } from 'zod';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import { USERS, type UserPrincipal } from '../../model/people/roles.js';
import { objectsOf, type PublicationItem, type PublicationPlan } from '../../model/publishing/plans.js';
import type { PublicationRequest } from '../../model/publishing/publications.js';
import {
  INSTITUTION_VIEW,
  PUBLIC_VIEW,
  type PublicationPreview,
  type Remark,
} from '../../model/publishing/publications.js';
import { asRemarks, formatEmbargo, outlasts, remarksOnTerms, running, termsOf } from '../../model/publishing/terms.js';
import { type Db, rows } from '../db/connection.js';
import { getObject, getVersion } from '../objects/objects.js';
import { findSnapshot, releasedViewOf, type SnapshotRow } from '../objects/snapshots.js';
import type { ObjectRow } from '../people/access.js';
import { readableAmong } from '../people/visible-objects.js';
import { remarksOnEarlier } from './embargoes.js';
import { type Inspection, problemsOf, reviewingGroups } from './inspect.js';
import { planPublication } from './plan.js';
import type { ServicesWithUrl } from './services.js';
import { type FoundStale, findStaleViews, hasRewrittenView, remarksOnStale } from './stale-views.js';

async function warningsOfNew(db: Db, object: ObjectRow, view: string): Promise<Remark[]> {
  const references = sql`select from entries where object_id = ${object.id} and view = ${view} and until is null and url is not null limit 1`;
  return asRemarks(object.id, {
    'public-view-made-anew':
      (await hasRewrittenView(db, object)) &&
      `Object ${object.id} releases all of its default view: its view ${PUBLIC_VIEW} came of rewriting links, and is made anew.`,
    'outside-references':
      (await rows(db, references)).length > 0 &&
      `Object ${object.id} has files that live elsewhere. A snapshot keeps their addresses, not their bytes.`,
  });
}

function warningsOfFrozen(plan: PublicationPlan, { objectId: object, number, view }: SnapshotRow): Remark[] {
  const message = `Snapshot ${number} of object ${object} never changes, so its links stay as they are.`;
  return plan.rewriteLinks && view !== PUBLIC_VIEW ? [{ object, code: 'links-left', message }] : [];
}

function warningsOfReferred(plan: PublicationPlan, { objectId: object, ...member }: SnapshotRow): Remark[] {
  const own = member.embargoedUntil?.toISOString();
  if (member.withdrawnAt || !outlasts(plan.embargo, own)) return [];
  const opens = own ? `opens on ${formatEmbargo(own)}` : 'is open already';
  const message = `The member ${object} has been published by itself, and ${opens}. The collection's embargo does not cover its files.`;
  return [{ object, code: 'member-not-covered', message }];
}

function cannotRefresh(object: string, { view }: FoundStale, frozen: SnapshotRow | undefined): Remark {
  if (frozen) {
    const message = `Snapshot ${frozen.number} of object ${object} never changes. Reopen it to publish a new snapshot with the view ${view} made anew.`;
    return { object, code: 'object-closed', message };
  }
  const message = `No rule can bring the view ${view} of object ${object} up to date. Make that view again yourself, or publish it as it is.`;
  return { object, code: 'wrong-state', message };
}

async function addItem({ db, plan }: Inspection, item: PublicationItem, preview: PublicationPreview): Promise<void> {
  const { object: id, snapshot, isPublic, refreshedViews = [] } = item;
  const [object, frozen] = [await getObject(db, id), await findSnapshot(db, id, snapshot)];
  const version = await getVersion(db, id, frozen?.version ?? object.head);
  const shown = { object: id, title: (frozen ? version : object).metadata.title, version: version.number, snapshot };
  if (isPublic) {
    preview.objects.push({ ...shown, isPublic, views: [], privateViews: [], staleViews: [] });
    if (frozen) preview.warnings.push(...warningsOfReferred(plan, frozen));
    return;
  }

  const terms = termsOf(plan, item);
  // Nothing is left to decide about the files of a snapshot that is released.
  const isUndecided = version.number === object.head && (!frozen?.audience || plan.refreshViews);
  const stale = isUndecided ? await findStaleViews(db, object) : [];
  const staleViews = stale.map(({ refreshed, ...found }) => ({
    ...found,
    canRefresh: Boolean(refreshed) && !frozen?.audience && !item.isPinned,
    isRefreshed: refreshedViews.includes(found.view),
  }));
  const view = frozen?.view ?? ((await hasRewrittenView(db, object)) ? DEFAULT_VIEW : releasedViewOf(version));
  const audiences = terms
    ? ([
        [view, terms.audience],
        [INSTITUTION_VIEW, USERS],
      ] as const)
    : [];
  const views = audiences.flatMap(([name, audience]) => {
    const refreshed = refreshedViews.includes(name) && stale.find((one) => one.view === name)?.refreshed;
    const totals = refreshed || version.views[name];
    return totals ? [{ view: name, audience, ...totals }] : [];
  });
  preview.objects.push({
    ...{ ...shown, isPublic, views, staleViews },
    privateViews: Object.keys(version.views).filter((name) => !views.some((one) => one.view === name)),
    ...(terms && { terms: { ...terms, embargo: running(terms.embargo) }, formerTerms: item.formerTerms }),
  });
  for (const found of plan.refreshViews ? stale : [])
    if (!refreshedViews.includes(found.view)) preview.problems.push(cannotRefresh(id, found, frozen));
  preview.warnings.push(
    ...(await remarksOnEarlier(db, item, terms)),
    ...(frozen ? warningsOfFrozen(plan, frozen) : await warningsOfNew(db, object, view)),
    ...staleViews.flatMap((found) => remarksOnStale(id, found)),
  );
}

/** It names no object that the publisher may not read. */
export async function inspect(inspection: Inspection): Promise<PublicationPreview> {
  const { db, user, plan } = inspection;
  const readable = await readableAmong(db, user, objectsOf(plan.items));
  const preview: PublicationPreview = {
    objects: [],
    embargo: running(plan.embargo),
    reviewedBy: (await reviewingGroups(db, plan)).map(({ name }) => name),
    problems: [],
    warnings: remarksOnTerms(plan).filter(({ object }) => readable.has(object)),
  };
  const said = new Set<string>();
  for (const item of plan.items) {
    const problems = item.isPublic ? [] : await problemsOf(inspection, item);
    const object = readable.has(item.object) ? item.object : plan.object;
    for (const { code, message } of problems) {
      if (!said.has(message)) preview.problems.push({ object, code, message });
      said.add(message);
    }
    const isRefused = problems.some(({ code }) => code === 'not-found' || code === 'forbidden');
    if (!isRefused && readable.has(item.object)) await addItem(inspection, item, preview);
  }
  // An operation keeps only so many, and those about single files are the least.
  preview.warnings.sort((a, b) => Number(Boolean(a.path)) - Number(Boolean(b.path)));
  return preview;
}

export async function previewPublication(
  services: ServicesWithUrl,
  user: UserPrincipal,
  request: z.output<typeof PublicationRequest>,
): Promise<PublicationPreview> {
  const plan = await planPublication(services, user, request);
  return inspect({ db: services.catalog, settings: services.settings, user, plan });
}
