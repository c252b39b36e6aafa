// Says where a removal or a move does less, or more, than its owner may think.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, only, rows } from '../../../../core/db/connection.js';
import { findOpening } from '../../../../core/objects/files/file-access.js';
import { isOpenedEntry } from '../../../../core/objects/files/open-rules.js';
import { IS_FILE, inVersion } from '../../../../core/objects/files/trees.js';
import { findViewRule, ruleAt, selectByRule } from '../../../../core/objects/files/view-rules.js';
import { getVersion } from '../../../../core/objects/objects.js';
import type { ObjectRow } from '../../../../core/people/access.js';
import { KIND_OF_VIEW } from '../../../../core/transfers/ingest/staged-annotations.js';
import { isNewPath } from '../../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../../lib/errors.js';
import { countOf } from '../../../../lib/quantities.js';
import { DEFAULT_VIEW, PREVIEWS_VIEW } from '../../../../model/objects/trees.js';
import type { Warning } from '../../../../model/operations/operations.js';
import { INSTITUTION_VIEW, PUBLIC_VIEW } from '../../../../model/publishing/publications.js';
import { arriving, isLeaving, present, type Reshaping } from './workspace.js';

/** Other views do not follow the default one, so a removed file may still be on its way to the public. */
export async function warningsOfCopies(reshaping: Reshaping): Promise<Warning[]> {
  const { tx, object, view, head } = reshaping;
  const { views } = await getVersion(tx, object, head);
  const others = Object.keys(views).filter((other) => other !== view && other !== PREVIEWS_VIEW);
  if (view !== DEFAULT_VIEW || others.length === 0) return [];
  const copies = sql`select view, key from entries
    where object_id = ${object} and view = any(${sql.param(others)}::text[]) and until is null and ${IS_FILE}`;
  const lost = sql`select sha256 from leaving where size > 0 except select sha256 from moves
    except select sha256 from ${present(reshaping, view)} and not ${isLeaving('entries')}`;
  const found = await rows<{ view: string; files: number }>(
    tx,
    sql`select view, count(*) as files
      from (${copies} and key in (select key from leaving) union ${copies} and sha256 in (${lost})) copies
      group by view order by view`,
  );
  return found.map(({ view: other, files }) => ({
    code: 'still-in-view',
    message: `The view ${other} still has ${countOf(files, 'file')} of those removed or moved. Change it too, or make it anew.`,
  }));
}

/** A rename that was not recognised looks like this. */
export async function warningsOfLostAttributes(reshaping: Reshaping): Promise<Warning[]> {
  const { tx, ingest, object, view } = reshaping;
  const [first] = await rows<{ path: string; count: number }>(
    tx,
    sql`select path, count(*) over () from leaving
      where (${KIND_OF_VIEW}, key) in (select kind, key from annotations where object_id = ${object} and until is null)
        and not exists (select from moves where source_key = leaving.key)
        and exists (select from ${arriving(reshaping, view)} and type = 'file'
          and not exists (select from moves where key = staged_entries.key) and ${isNewPath(ingest)})
      order by path limit 1`,
  );
  if (!first) return [];
  const more = first.count > 1 ? `, and so are ${countOf(first.count - 1, 'more path')}` : '';
  const advice = 'If that was a rename, revert, and rename it in the object before you deposit.';
  return [
    { code: 'attributes-removed', path: first.path, message: `It is removed with its attributes${more}. ${advice}` },
  ];
}

/** Without its public view, an object's next snapshot would release all of the default one. */
export async function checkPublicViewStays(tx: Db, object: string): Promise<void> {
  const left = sql`select from entries where object_id = ${object} and view = ${PUBLIC_VIEW} and until is null limit 1`;
  if ((await rows(tx, left)).length > 0) return;
  const risk = `That would leave nothing of the view ${PUBLIC_VIEW}, and without it a publication releases all files.`;
  throw new WharfError('invalid-request', `${risk} If that is meant, remove the view itself.`);
}

/** Open-access rules apply to the newest version at once, so a move or a revert can open a file to everyone. */
async function warningsOfOpened(
  tx: Db,
  before: ObjectRow,
  after: { version: number; revision: number },
  view: string,
): Promise<Warning[]> {
  const rules = (await findOpening(tx, before.id, view))?.rules;
  if (!rules?.length) return [];
  const opened = (version: number, revision: number): SQL =>
    sql`select coalesce(sha256, url) as content, path from entries where ${inVersion(before.id, version)} and view = ${view}
      and ${IS_FILE} and ${isOpenedEntry(view, { rules, revision })}`;
  const { files, path } = only(
    await rows<{ files: number; path: string | null }>(
      tx,
      sql`select count(*) as files, min(path) as path from (${opened(after.version, after.revision)}) now
        where not exists (select from (${opened(before.head, before.revision)}) earlier where earlier.content = now.content)`,
    ),
  );
  if (!path) return [];
  const more = files > 1 ? `, and so are ${countOf(files - 1, 'more file')}` : '';
  return [
    { code: 'opened-by-rule', path, message: `An open-access rule covers it, so it is now open to everyone${more}.` },
  ];
}

/** A released view is made anew by its rule, which goes by paths, so a move can take a file out from under an exclusion. */
async function warningsOfPicked(tx: Db, object: string, version: number, released: string): Promise<Warning[]> {
  const rule = await findViewRule(tx, object, released);
  if (!rule) return [];
  const current = sql`entries where ${inVersion(object, version)}`;
  const [first] = await rows<{ path: string; files: number }>(
    tx,
    sql`select path, count(*) over () as files from (${selectByRule(ruleAt(rule, version))}) picked
      where source in (select key from ${current} and view = ${rule.from.view} and since = ${version} and moved_from is not null)
        and not exists (select from ${current} and view = ${released} and coalesce(sha256, url) = coalesce(picked.sha256, picked.url))
      order by path limit 1`,
  );
  if (!first) return [];
  const more = first.files > 1 ? ` and ${countOf(first.files - 1, 'more moved file')}` : '';
  const message = `The rule of the view ${released} now picks it${more}. A publication that makes the view anew would release that too.`;
  return [{ code: 'picked-by-view', path: first.path, message }];
}

/** What the version that has just been added opens, or may open later. `before` is the object as it was. */
export async function warningsOfExposure(
  tx: Db,
  before: ObjectRow,
  revision: number,
  views: string[],
): Promise<Warning[]> {
  const version = before.head + 1;
  const warnings: Warning[] = [];
  for (const view of new Set(views))
    warnings.push(...(await warningsOfOpened(tx, before, { version, revision }, view)));
  for (const view of [PUBLIC_VIEW, INSTITUTION_VIEW])
    warnings.push(...(await warningsOfPicked(tx, before.id, version, view)));
  return warnings;
}
