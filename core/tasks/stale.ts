import { sql } from 'drizzle-orm';
import type { Provenance } from '../../model/objects/objects.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { TaskInput } from '../../model/operations/recipes.js';
import type { Principal } from '../../model/people/roles.js';
import type { StaleResult } from '../../model/tasks/lineage.js';
import { type Catalog, type Db, rows, transaction } from '../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../db/paging.js';
import { IS_FILE, matchesFilter } from '../objects/files/trees.js';
import { type DerivationRow, derivationOf, derivationsWhere, titlesOf } from '../objects/lineage.js';
import { serves } from '../objects/metadata/annotations.js';
import { shownProvenance } from '../objects/provenance.js';
import { accessTo } from '../people/access.js';
import { changedItems } from './items/find-items.js';
import { Remakes } from './remakes.js';
import { digestOfFiles } from './reuse.js';

type StaleInput = StaleResult['inputs'][number];
type Change = Pick<StaleInput, 'reason' | 'items' | 'itemCount'>;

const ITEMS_NAMED = 100;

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
  readonly #remakes: Remakes;

  constructor(
    private readonly catalog: Catalog,
    private readonly principal: Principal,
  ) {
    this.#remakes = new Remakes(catalog, principal);
  }

  async inputsOf({ provenance }: { provenance: Provenance }): Promise<StaleInput[]> {
    const known = this.#known.get(provenance.task);
    if (known || this.#visiting.has(provenance.task)) return known ?? [];
    this.#visiting.add(provenance.task);
    const stale: StaleInput[] = [];
    for (const input of (await shownProvenance(this.catalog, this.principal, provenance)).inputs) {
      const { object, version, view } = input;
      const { newestVersion, mayRead } = await accessTo(this.catalog, this.principal, object);
      const newest = mayRead(newestVersion, view) ? newestVersion : version;
      const change = await this.#changeOf(provenance, input, newest);
      if (change) stale.push({ object, version, view, newest, ...change });
    }
    this.#visiting.delete(provenance.task);
    this.#known.set(provenance.task, stale);
    return stale;
  }

  /** For a result that is stale: another of the same work that is not or, failing that, one from newer versions. */
  async replacementOf(result: DerivationRow): Promise<DerivationRow | undefined> {
    const others = await this.#remakes.of(result);
    for (const { row } of others) if ((await this.inputsOf(row)).length === 0) return row;
    return others.find(({ isNewer }) => isNewer)?.row;
  }

  /** Undefined where the files that differ are in no item, and not shared. */
  async #byItem(
    reason: Change['reason'],
    { each, shared, only }: Provenance,
    input: TaskInput,
    now: TreeRef,
  ): Promise<Change | undefined> {
    if (each === undefined) return { reason };
    const changed = await transaction(this.catalog, (tx) =>
      changedItems(tx, { each, shared }, input, { ...input, ...now }),
    );
    const items = changed.filter((path) => only?.includes(path) ?? true);
    return items.length > 0 ? { reason, items: items.slice(0, ITEMS_NAMED), itemCount: items.length } : undefined;
  }

  async #changeOf(provenance: Provenance, input: TaskInput, newest: number): Promise<Change | undefined> {
    const { catalog, principal } = this;
    const present = { object: input.object, view: input.view, version: newest };
    const changed =
      newest > input.version &&
      (await differs(catalog, input, newest)) &&
      (await this.#byItem('changed', provenance, input, present));
    if (changed) return changed;
    // A view that was made again with the same files is as fresh as its latest making.
    const maker = await derivationOf(catalog, principal, present);
    if (!maker || (await this.inputsOf(maker)).length === 0) return undefined;
    const remade = await this.replacementOf(maker);
    if (!remade || (await this.inputsOf(remade)).length > 0) return { reason: 'stale' };
    // A result that was made again with the same files leaves what came of it as fresh as it was.
    const now = { object: remade.objectId, view: remade.view, version: remade.version };
    const [before, after] = await transaction(catalog, async (tx) => [
      await digestOfFiles(tx, [input]),
      await digestOfFiles(tx, [{ ...input, ...now }]),
    ]);
    return before && before === after ? undefined : this.#byItem('stale', provenance, input, now);
  }
}

/** A page covers `limit` results, stale or not, so it may be short or empty and still have a next. */
export async function listStale(
  catalog: Catalog,
  principal: Principal,
  { cursor, limit }: PageRequest,
): Promise<Page<StaleResult>> {
  const after = cursor ? Number(keyOfCursor(cursor, /^\d{1,15}$/)) : 0;
  const isCurrent = sql`position > ${after} and (until is null or view = ${DEFAULT_VIEW})`;
  const found = await derivationsWhere(catalog, principal, isCurrent, limit + 1);
  const { items: results, next } = pageOf(found, limit, ({ position }) => position);
  const objects = results.map(({ objectId }) => objectId);
  const titles = new Map((await titlesOf(catalog, principal, objects)).map(({ id, title }) => [id, title]));
  const staleness = new Staleness(catalog, principal);
  const items: StaleResult[] = [];
  for (const result of results) {
    const { objectId: object, version, view } = result;
    const inputs = await staleness.inputsOf(result);
    if (inputs.length === 0 || (await staleness.replacementOf(result))) continue;
    items.push({ object, version, view, title: titles.get(object) ?? '', inputs });
  }
  return { items, next };
}
