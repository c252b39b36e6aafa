// Tells what each version changed. It is worked out from the entries, so that it names nothing that they no longer have.

import { isDeepStrictEqual } from 'node:util';
import { and, desc, eq, inArray, lte, sql } from 'drizzle-orm';
import { countOf } from '../../../lib/quantities.js';
import type { HistoryItem } from '../../../model/objects/history.js';
import { storyOf } from '../../../model/objects/story.js';
import { DEFAULT_VIEW, META_VIEW, PREVIEWS_VIEW } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import { describeErasure } from '../../../model/storage/erasure-text.js';
import type { ErasureNotice } from '../../../model/storage/erasures.js';
import { type Catalog, type Db, planForManyRows, rows, transaction } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { versions } from '../../db/schema/objects.js';
import { users } from '../../db/schema/people.js';
import { type Access, accessTo } from '../../people/access.js';
import { type ErasureRow, erasuresOf } from '../../storage/erasures.js';
import { getVersion, type VersionRow } from '../objects.js';
import { noticesOf, snapshotsOf, wasReleasedTo } from '../snapshots.js';
import { readableVersionBefore } from './diff.js';
import { NO_CHANGES, outlineChanges } from './tree-changes.js';

type Told = Pick<HistoryItem, 'view' | 'changeCounts' | 'story'>;

async function tellView(tx: Db, view: string, version: VersionRow, earlier?: VersionRow): Promise<Told> {
  const [then, now] = [earlier?.views[view], version.views[view]];
  const files = countOf((now ?? then)?.files ?? 0, 'file');
  if (!earlier || !then) {
    const sentence = view === DEFAULT_VIEW ? `Deposited ${files}.` : `Made the view ${view} (${files}).`;
    return { view, changeCounts: { ...NO_CHANGES, added: now?.files ?? 0 }, story: [sentence] };
  }
  if (!now)
    return {
      view,
      changeCounts: { ...NO_CHANGES, removed: then.files },
      story: [`Removed the view ${view} (${files}).`],
    };
  const outline = await outlineChanges(tx, {
    object: version.objectId,
    view,
    from: earlier.number,
    to: version.number,
  });
  const story = storyOf(outline).map((sentence) =>
    view === DEFAULT_VIEW ? sentence : `In the view ${view}: ${sentence}`,
  );
  return { view, changeCounts: outline.counts, story };
}

function tellDescription(version: VersionRow, earlier?: VersionRow): string[] {
  return earlier && !isDeepStrictEqual(earlier.metadata, version.metadata) ? ['Changed the description.'] : [];
}

function tellErasure(notice: ErasureNotice): string {
  return `Afterwards, ${describeErasure(notice)}`;
}

async function tellInsider(tx: Db, version: VersionRow, changedViews: string[], erased: ErasureRow[]): Promise<Told> {
  const { objectId, number, revertedTo } = version;
  const earlier = number > 1 ? await getVersion(tx, objectId, number - 1) : undefined;
  // Previews only repeat what happened to their files.
  const views =
    changedViews.includes(DEFAULT_VIEW) || !earlier
      ? [DEFAULT_VIEW, ...changedViews.filter((view) => view !== DEFAULT_VIEW && view !== PREVIEWS_VIEW)]
      : changedViews;
  const told: Told[] = [];
  for (const view of views) told.push(await tellView(tx, view, version, earlier));
  const story = [
    ...(revertedTo ? [`Went back to the files of version ${revertedTo}.`] : []),
    ...told.flatMap((one) => one.story),
    ...tellDescription(version, earlier),
  ];
  const { view = DEFAULT_VIEW, changeCounts = NO_CHANGES } = told.find((one) => one.story.length > 0) ?? {};
  const isRevised = earlier?.revision !== version.revision;
  const later = erased.filter((erasure) => (erasure.version ?? 0) >= number);
  const unchanged = isRevised && later.length === 0 ? 'Changed only metadata' : "No file's content changed";
  if (story.length === 0) story.push(`${unchanged}${later.length > 0 ? ', apart from any that were erased' : ''}.`);
  const notices = noticesOf(later.filter((erasure) => erasure.version === number));
  return { view, changeCounts, story: [...story, ...notices.map(tellErasure)] };
}

/** Of the view that is released, and against the last version in which the reader may read that. */
async function tellOutsider(tx: Db, access: Access, version: VersionRow, lost: ErasureNotice[]): Promise<Told> {
  const view = access.opened.find(
    (tree) => tree.version === version.number && tree.files && version.views[tree.view],
  )?.view;
  if (!view) return { view: DEFAULT_VIEW, changeCounts: NO_CHANGES, story: [] };
  const before = await readableVersionBefore(tx, access, version.number, view);
  const told = await tellView(tx, view, version, before ? await getVersion(tx, version.objectId, before) : undefined);
  return { ...told, story: [...told.story, ...lost.map(tellErasure)] };
}

/** The views whose entries differ from those of the version before, for each of some versions. */
async function changedViewsOf(tx: Db, object: string, numbers: number[]): Promise<Map<number, string[]>> {
  const found = await rows<{ number: number; views: string[] }>(
    tx,
    sql`select number, array_agg(distinct view::text order by view::text) as views
      from (select distinct view, since, until from entries where object_id = ${object} and view <> ${META_VIEW}) spans,
        unnest(array[since, until]) number
      where number = any(${sql.param(numbers)}::int[]) group by number`,
  );
  return new Map(found.map(({ number, views }) => [number, views]));
}

/** Newest first. Messages and authors are for insiders. */
export async function listHistory(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { cursor, limit }: PageRequest,
): Promise<Page<HistoryItem>> {
  const access = await accessTo(catalog, principal, reference);
  const { object, isInsider, opened } = access;
  const isSeen = isInsider
    ? lte(versions.number, object.head)
    : inArray(
        versions.number,
        opened.map(({ version }) => version),
      );
  const found = await catalog
    .select({ version: versions, author: users.name })
    .from(versions)
    .innerJoin(users, eq(users.id, versions.createdBy))
    .where(and(eq(versions.objectId, object.id), isSeen, sql`number < ${positionOfCursor(cursor)}::bigint`))
    .orderBy(desc(versions.number))
    .limit(limit + 1);
  const page = pageOf(found, limit, ({ version }) => version.number);
  return transaction(catalog, async (tx) => {
    await planForManyRows(tx);
    const numbers = page.items.map(({ version }) => version.number);
    const changedViews = isInsider ? await changedViewsOf(tx, object.id, numbers) : undefined;
    const erased = await erasuresOf(tx, object.id);
    const frozen = isInsider || erased.length === 0 ? [] : await snapshotsOf(tx, object.id);
    const lostFrom = (version: number): ErasureNotice[] =>
      noticesOf(erased, frozen.find((one) => one.version === version && wasReleasedTo(principal, one))?.number ?? 0);
    const items: HistoryItem[] = [];
    for (const { version, author } of page.items) {
      const { number, imported, message } = version;
      const told = changedViews
        ? {
            author: imported ? (imported.user?.name ?? null) : author,
            message: message ?? imported?.message ?? null,
            ...(await tellInsider(tx, version, changedViews.get(number) ?? [], erased)),
          }
        : { author: null, message: null, ...(await tellOutsider(tx, access, version, lostFrom(number))) };
      items.push({ number, createdAt: version.createdAt.toISOString(), ...told });
    }
    return { items, next: page.next };
  });
}
