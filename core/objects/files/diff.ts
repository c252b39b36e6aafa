// Compares two versions. The list is a row of sections, each sorted by a key, so a cursor is a section and a key.
import { isDeepStrictEqual } from 'node:util';
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { nameOf, parentOf, quote } from '../../../lib/paths.js';
import { type AnnotationKind, kindOfEntriesIn } from '../../../model/objects/annotations.js';
import type { DiffChoice, Difference, DiffPage } from '../../../model/objects/history.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW, type Totals } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Catalog, type Db, only, rows } from '../../db/connection.js';
import { keyOfCursor, type PageRequest, pageOf } from '../../db/paging.js';
import { type Access, accessTo } from '../../people/access.js';
import { investigationAt, mayReadObject } from '../../people/visible-objects.js';
import { chooseTree, chooseVersion } from '../choices.js';
import { entryIsIn, serves } from '../metadata/annotations.js';
import { getVersion } from '../objects.js';
import { selectMoves, selectMovesInto } from './moves.js';
import { hasPath } from './path-sql.js';
import { FILE_STATE, IS_FILE, inVersion, keyOfPath, rowsInIndexOrder } from './trees.js';

interface Side {
  version: number;
  revision: number;
  metadata: Record<string, unknown>;
  investigation: string | null;
  /** Those that the reader may read. */
  views: Record<string, Totals>;
}

interface Comparison {
  catalog: Catalog;
  object: string;
  from: Side;
  to: Side;
}

type Found = Omit<Difference, 'change'> & { key: string };
type Section = (afterKey: string, limit: number) => Promise<Found[]>;

const NOTHING: Side = { version: 0, revision: 0, metadata: {}, investigation: null, views: {} };

function fields(kind: Difference['kind'], before: Record<string, unknown>, after: Record<string, unknown>): Section {
  return async (afterKey, limit) =>
    Object.keys({ ...before, ...after })
      .sort()
      .map((name) => ({ kind, key: name, name, before: before[name] ?? null, after: after[name] ?? null }))
      .filter((field) => field.key > afterKey && !isDeepStrictEqual(field.before, field.after))
      .slice(0, limit);
}

interface TemporalRows {
  /** A table and a condition, under which its primary key is in the order of `key`. */
  source: SQL;
  kind: SQL;
  name: SQL;
  /** As jsonb. */
  value: SQL;
  isIn(side: Side): SQL;
}

/** A row that serves both sides is no difference. The others pair up by key, in one pass along the index. */
function changedRows({ catalog, from, to }: Comparison, { source, kind, name, value, isIn }: TemporalRows): Section {
  const valueIn = (side: Side): SQL => sql`(array_agg(${value}) filter (where ${isIn(side)}))[1]`;
  return (afterKey, limit) =>
    rowsInIndexOrder<Found>(
      catalog,
      sql`select key, min(${kind}) as kind, min(${name}) as name, ${valueIn(from)} as before, ${valueIn(to)} as after
        from ${source} and key > ${afterKey} and (${isIn(from)}) <> (${isIn(to)})
        group by key having ${valueIn(from)} is distinct from ${valueIn(to)} order by key limit ${limit}`,
    );
}

function changedAnnotations(
  comparison: Comparison,
  kind: AnnotationKind,
  { condition = sql`true`, ...overrides }: Partial<TemporalRows> & { condition?: SQL } = {},
): Section {
  return changedRows(comparison, {
    source: sql`annotations where object_id = ${comparison.object} and kind = ${kind} and ${condition}`,
    kind: sql`kind`,
    name: sql`name`,
    value: sql`value::jsonb`,
    isIn: ({ revision }) => serves('annotations', revision),
    ...overrides,
  });
}

function viewsOnlyIn({ views }: Side, other: Side): Record<string, Totals> {
  return Object.fromEntries(Object.entries(views).filter(([name]) => name !== DEFAULT_VIEW && !other.views[name]));
}

function sectionsOf(comparison: Comparison, principal: Principal, view: string): Section[] {
  const { object, from, to } = comparison;
  return [
    fields('metadata', from.metadata, to.metadata),
    fields('investigation', { investigation: from.investigation }, { investigation: to.investigation }),
    changedAnnotations(comparison, 'attribute'),
    changedAnnotations(comparison, 'document', {
      value: sql`value::jsonb - 'text' || jsonb_build_object('size', octet_length(value ->> 'text'),
        'sha256', encode(sha256(convert_to(value ->> 'text', 'UTF8')), 'hex'))`,
    }),
    changedAnnotations(comparison, 'relation', { condition: mayReadObject(principal, sql`value ->> 'object'`) }),
    fields('view', viewsOnlyIn(from, to), viewsOnlyIn(to, from)),
    changedAnnotations(comparison, kindOfEntriesIn(view), {
      kind: sql`'file-attributes'::text`,
      isIn: ({ revision, version }) => sql`${serves('annotations', revision)} and ${entryIsIn(version, view)}`,
    }),
    changedRows(comparison, {
      source: sql`entries where object_id = ${object} and view = ${view}`,
      kind: sql`case when ${IS_FILE} then 'file' else 'folder' end`,
      name: sql`path`,
      // A folder's time changes with anything in it, and would only repeat the news.
      value: sql`case when url is not null then jsonb_build_object('url', url) when sha256 is null then '{}' else jsonb_build_object('size', size, 'sha256', sha256,
        'mediaType', media_type, 'mtime', mtime, 'executable', executable) end`,
      isIn: ({ version }) => serves('entries', version),
    }),
  ];
}

/** An insider may compare a view that only one side has. To an outsider, it must not show whether the other has it. */
async function sideOf(db: Db, access: Access, { view, ...choice }: TreeChoice): Promise<Side> {
  if (choice.version === 0 && !choice.snapshot) return NOTHING;
  const { object, version } = await chooseTree(db, access, { ...choice, view: access.isInsider ? undefined : view });
  const { revision, metadata, views } = await getVersion(db, object, version);
  const placed = only(await rows<{ id: string | null }>(db, sql`select ${investigationAt(object, revision)} as id`));
  const readable = Object.fromEntries(Object.entries(views).filter(([name]) => access.mayRead(version, name)));
  return { version, revision, metadata, investigation: access.isInsider ? placed.id : null, views: readable };
}

/** Says of each file and folder whence it came and where it went, if it was moved. */
async function withMoves(
  { catalog, object, from, to }: Comparison,
  view: string,
  items: Difference[],
): Promise<Difference[]> {
  const isEntry = ({ kind }: Difference): boolean => kind === 'file' || kind === 'folder';
  const paths = new Set(items.filter(isEntry).flatMap(({ name }) => [name, parentOf(name) || name]));
  const keys = [...paths].map(keyOfPath);
  if (keys.length === 0 || from.version === 0) return items;
  const isForward = from.version < to.version;
  const span = { object, view, from: Math.min(from.version, to.version), to: Math.max(from.version, to.version) };
  const stateOf = (path: SQL, version: number): SQL =>
    sql`(select ${FILE_STATE} from entries where ${inVersion(object, version)} and view = ${view} and ${hasPath(path)})`;
  const moves = await rows<{ origin: string; path: string; isEdited: boolean | null }>(
    catalog,
    sql`select origin, path, ${stateOf(sql`moved.origin`, span.from)} <> ${stateOf(sql`moved.path`, span.to)} as "isEdited"
      from ((${selectMoves(span, keys)}) union (${selectMovesInto(span, keys)})) moved`,
  );
  const ends = moves.map(({ origin, path, isEdited }) =>
    isForward ? { source: origin, target: path, isEdited } : { source: path, target: origin, isEdited },
  );
  const leaving = new Map(ends.map((move) => [move.source, move]));
  const arriving = new Map(ends.map((move) => [move.target, move]));
  const wentAlong = ({ source, target, isEdited }: (typeof ends)[number]): boolean =>
    !isEdited && nameOf(source) === nameOf(target) && leaving.get(parentOf(source))?.target === parentOf(target);
  return items.map((item) => {
    if (!isEntry(item)) return item;
    const [arrival, departure] = [arriving.get(item.name), leaving.get(item.name)];
    const move = { added: arrival, removed: departure, changed: undefined }[item.change];
    return {
      ...item,
      movedFrom: arrival?.source,
      movedTo: departure?.target,
      edited: arrival?.isEdited || undefined,
      withFolder: (move && wentAlong(move)) || undefined,
    };
  });
}

export async function readableVersionBefore(db: Db, access: Access, version: number, view: string): Promise<number> {
  const earlier = await rows<{ number: number }>(
    db,
    sql`select number from versions where object_id = ${access.object.id} and number < ${version}
      and views -> ${view} is not null order by number desc`,
  );
  return earlier.find(({ number }) => access.mayRead(number, view))?.number ?? 0;
}

function changeOf({ before, after }: Pick<Difference, 'before' | 'after'>): Difference['change'] {
  if (before === null) return 'added';
  return after === null ? 'removed' : 'changed';
}

export async function diffVersions(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { cursor, limit, ...choice }: DiffChoice & PageRequest,
): Promise<DiffPage> {
  const access = await accessTo(catalog, principal, reference);
  const object = access.object.id;
  const later = { version: choice.to, snapshot: choice.toSnapshot };
  const view = choice.view ?? (access.isInsider ? DEFAULT_VIEW : (await chooseVersion(catalog, access, later)).view);
  const to = await sideOf(catalog, access, { ...later, view });
  const before = (): Promise<number> | number =>
    access.isInsider ? to.version - 1 : readableVersionBefore(catalog, access, to.version, view);
  const version = choice.fromSnapshot ? choice.from : (choice.from ?? (await before()));
  const from = await sideOf(catalog, access, { version, snapshot: choice.fromSnapshot, view });
  if (!from.views[view] && !to.views[view])
    throw new WharfError(
      'not-found',
      `Object ${object} has no view ${quote(view)} in version ${from.version} or ${to.version}.`,
    );
  const comparison = { catalog, object, from, to };
  const start = cursor ? keyOfCursor(cursor, /^\d[^\0]+$/) : '0';
  const [first, afterKey] = [Number(start[0]), start.slice(1)];
  const found: Found[] = [];
  for (const [index, section] of sectionsOf(comparison, principal, view).entries()) {
    if (index < first || found.length > limit) continue;
    const part = await section(index === first ? afterKey : '', limit + 1 - found.length);
    found.push(...part.map((row) => ({ ...row, key: `${index}${row.key}` })));
  }
  const { items, next } = pageOf(found, limit, (row) => row.key);
  const differences = items.map(({ key, ...row }) => ({ ...row, change: changeOf(row) }));
  return { object, from: from.version, to: to.version, items: await withMoves(comparison, view, differences), next };
}
