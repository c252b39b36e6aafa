import { sql } from 'drizzle-orm';
import type { Provenance } from '../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { TaskInput } from '../../model/operations/recipes.js';
import type { Principal } from '../../model/people/roles.js';
import type { StaleResult } from '../../model/tasks/lineage.js';
import { type Db, rows } from '../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../db/paging.js';
import { IS_FILE, matchesFilter } from '../objects/files/trees.js';
import { derivationOf, derivationsWhere, titlesOf } from '../objects/lineage.js';
import { serves } from '../objects/metadata/annotations.js';
import { shownProvenance } from '../objects/provenance.js';
import { accessTo } from '../people/access.js';

type StaleInput = StaleResult['inputs'][number];

/** Compares only the rows that serve one version and not the other. New times alone are no change. */
async function differs(db: Db, { object, view, version, filter }: TaskInput, newest: number): Promise<boolean> {
  const [before, after] = [serves('entries', version), serves('entries', newest)];
  const query = sql`select from entries where object_id = ${object} and view = ${view} and ${before} <> ${after}
      and ${filter ? matchesFilter(filter) : IS_FILE}
    group by key, sha256, url, executable having count(*) = 1 limit 1`;
  return (await rows(db, query)).length > 0;
}

/** Judges by the newest version that the reader may read, so that it betrays no private one. */
class Staleness {
  readonly #known = new Map<string, StaleInput[]>();
  readonly #visiting = new Set<string>();

  constructor(
    private readonly db: Db,
    private readonly principal: Principal,
  ) {}

  async inputsOf({ provenance }: { provenance: Provenance }): Promise<StaleInput[]> {
    const known = this.#known.get(provenance.task);
    if (known) return known;
    const stale: StaleInput[] = [];
    for (const input of (await shownProvenance(this.db, this.principal, provenance)).inputs) {
      const { object, version, view } = input;
      const { newestVersion, mayRead } = await accessTo(this.db, this.principal, object);
      const newest = mayRead(newestVersion, view) ? newestVersion : version;
      const reason = await this.#reasonFor(input, newest);
      if (reason) stale.push({ object, version, view, newest, reason });
    }
    this.#known.set(provenance.task, stale);
    return stale;
  }

  async #reasonFor(input: TaskInput, newest: number): Promise<StaleInput['reason'] | undefined> {
    if (newest > input.version && (await differs(this.db, input, newest))) return 'changed';
    // A view that was made again with the same files is as fresh as its latest making.
    const maker = await derivationOf(this.db, this.principal, { ...input, version: newest });
    if (!maker || this.#visiting.has(maker.provenance.task)) return undefined;
    this.#visiting.add(maker.provenance.task);
    const isStale = (await this.inputsOf(maker)).length > 0;
    this.#visiting.delete(maker.provenance.task);
    return isStale ? 'stale' : undefined;
  }
}

/** A page covers `limit` results, stale or not, so it may be short or empty and still have a next. */
export async function listStale(
  db: Db,
  principal: Principal,
  { cursor, limit }: PageRequest,
): Promise<Page<StaleResult>> {
  const after = cursor ? Number(keyOfCursor(cursor, /^\d{1,15}$/)) : 0;
  const isCurrent = sql`position > ${after} and (until is null or view = ${DEFAULT_VIEW})`;
  const found = await derivationsWhere(db, principal, isCurrent, limit + 1);
  const { items: results, next } = pageOf(found, limit, ({ position }) => position);
  const objects = results.map(({ objectId }) => objectId);
  const titles = new Map((await titlesOf(db, principal, objects)).map(({ id, title }) => [id, title]));
  const staleness = new Staleness(db, principal);
  const items: StaleResult[] = [];
  for (const result of results) {
    const { objectId: object, version, view } = result;
    const inputs = await staleness.inputsOf(result);
    if (inputs.length > 0) items.push({ object, version, view, title: titles.get(object) ?? '', inputs });
  }
  return { items, next };
}
