// Which files the rule of a view picks.
import { type SQL, sql } from 'drizzle-orm';
import { regexOfGlob } from '../../../lib/globs.js';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { ViewDefinition, ViewFilter } from '../../../model/objects/views.js';
import { type Db, rows } from '../../db/connection.js';
import { serves } from '../metadata/annotations.js';
import { IS_FILE, keyOfPath } from './trees.js';

/** Selects the files of a tree, with the attributes that they have now. */
export function selectFiles({ object, version, view }: TreeRef, condition: SQL): SQL {
  return sql`select * from (
      select key, path, sha256, url, size, media_type as "mediaType", mtime, executable,
        (select value::jsonb from annotations where object_id = ${object} and kind = ${kindOfEntriesIn(view)}
          and annotations.key = entries.key and until is null) as attributes
      from entries where object_id = ${object} and view = ${view} and ${serves('entries', version)} and ${IS_FILE}) files
    where ${condition}`;
}

export function matches({ include, exclude, mediaType, attributes }: ViewFilter): SQL {
  const isAnyOf = (globs: string[]): SQL => sql`path ~ any(${sql.param(globs.map(regexOfGlob))}::text[])`;
  return sql`(${include.length === 0} or ${isAnyOf(include)}) and not ${isAnyOf(exclude)}
    and "mediaType" ~ ${regexOfGlob(mediaType ?? '*')} and coalesce(attributes, '{}') @> ${JSON.stringify(attributes)}::jsonb`;
}

export function ruleAt(rule: ViewDefinition, version: number): ViewDefinition {
  return { ...rule, from: { ...rule.from, version } };
}

/** Selects `key`, `path`, `sha256`, `url` and `size` of each file that a rule gives, and the key of its `source`. */
export function selectByRule({ from, filter, tree = [] }: ViewDefinition): SQL {
  if (filter)
    return sql`select key, path, sha256, url, size, key as source from (${selectFiles(from, matches(filter))}) picked`;
  const listed = tree.flatMap(({ path, source }) =>
    source ? [{ key: keyOfPath(path), path, source: keyOfPath(source) }] : [],
  );
  return sql`select listed.key collate "C" as key, listed.path collate "C" as path, sha256, url, size, picked.key as source
    from json_to_recordset(${JSON.stringify(listed)}) as listed (key text, path text, source text)
      join (${selectFiles(from, sql`true`)}) picked on picked.key = listed.source`;
}

const ANY_VERSION = 2 ** 31 - 1;

/** The version in which a view last changed, perhaps only up to a version. */
export function lastChangeOf(object: string, view: string, upTo = ANY_VERSION): SQL {
  return sql`(select max(case when until <= ${upTo} then until else since end) from entries
    where object_id = ${object} and view = ${view} and since <= ${upTo})`;
}

/**
 * The rule that makes a view of another one. There is none once something else has changed the view, since making it
 * anew would undo that. A version from before rules were recorded still has its ingest's plan.
 */
export async function findViewRule(
  db: Db,
  object: string,
  view: string,
  version = ANY_VERSION,
): Promise<ViewDefinition | undefined> {
  const [found] = await rows<{ rule: ViewDefinition }>(
    db,
    sql`select rule from (
        select number, coalesce(view_rules -> ${view}::text,
          (select plan -> 'definition' from operations where id = operation_id and kind = 'ingest' and plan ->> 'view' = ${view})) as rule
        from versions where object_id = ${object} and number between ${lastChangeOf(object, view, version)} and ${version}) recent
      where rule is not null order by number desc limit 1`,
  );
  const rule = found?.rule;
  return rule && rule.from.view !== view && (rule.filter || rule.tree) ? rule : undefined;
}
