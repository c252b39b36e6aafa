import { sql } from 'drizzle-orm';
import { sha256Of } from '../../lib/ids.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Recipe } from '../../model/operations/recipes.js';
import type { Principal } from '../../model/people/roles.js';
import { chosenSettings } from '../../model/tasks/step-text.js';
import type { Db } from '../db/connection.js';
import { type DerivationRow, derivationOf, derivationsWhere } from '../objects/lineage.js';
import { reusesFor } from '../objects/reuses.js';

interface Pedigree {
  /** Equal for the same work on the same deposits, whatever the versions of those and of the apps. */
  work: string;
  /** The sum of those deposits' versions. */
  age: number;
  /** The result that its first input is, if any. */
  parent?: DerivationRow;
}

const MOST_RESULTS = 100_000;

function methodOf(recipe: Recipe): string {
  const { app, arguments: args, each, shared, only } = recipe;
  return JSON.stringify([app.name, args, Object.entries(chosenSettings(recipe)).sort(), each, shared, only]);
}

/** Finds the results of one piece of work that was done several times, among those that a reader may see. */
export class Remakes {
  readonly #pedigrees = new Map<string, Promise<Pedigree>>();
  readonly #families = new Map<string, Promise<DerivationRow[]>>();

  constructor(
    private readonly db: Db,
    private readonly principal: Principal,
  ) {}

  /** The others of its kind, the one from the newest versions first. A view has none, since it is replaced in place. */
  async of(result: DerivationRow): Promise<{ row: DerivationRow; isNewer: boolean }[]> {
    if (result.view !== DEFAULT_VIEW) return [];
    const own = await this.#pedigreeOf(result);
    const others: { row: DerivationRow; age: number }[] = [];
    for (const row of await this.#familyOf(result))
      if (row.objectId !== result.objectId) others.push({ row, age: (await this.#pedigreeOf(row)).age });
    for (const row of await this.#reusedInstead(result))
      if (row.objectId !== result.objectId) others.push({ row, age: own.age + 1 });
    others.sort((one, other) => other.age - one.age || other.row.position - one.row.position);
    return others.map(({ row, age }) => ({ row, isNewer: age > own.age }));
  }

  /** A run on a newer version may have found its result, or that of a step before, made from another object's files. */
  async #reusedInstead(result: DerivationRow): Promise<DerivationRow[]> {
    const { db, principal } = this;
    const found: (DerivationRow | undefined)[] = [];
    for (const { object, view, version } of result.provenance.inputs) {
      for (const { input, reused } of await reusesFor(db, object, MOST_RESULTS))
        if (input.view === view && input.version > version)
          found.push(await derivationOf(db, principal, { ...reused, view: DEFAULT_VIEW }));
    }
    const { parent } = await this.#pedigreeOf(result);
    for (const { objectId } of parent ? await this.#reusedInstead(parent) : [])
      found.push(
        ...(await derivationsWhere(db, principal, sql`inputs @> array[${objectId}::text] and view = ${DEFAULT_VIEW}`)),
      );
    return found.flatMap((row) => (row && methodOf(row.provenance) === methodOf(result.provenance) ? row : []));
  }

  #pedigreeOf(row: DerivationRow): Promise<Pedigree> {
    const known = this.#pedigrees.get(row.objectId) ?? this.#trace(row);
    this.#pedigrees.set(row.objectId, known);
    return known;
  }

  async #trace({ provenance }: DerivationRow): Promise<Pedigree> {
    const sources: { name: string; age: number; made?: DerivationRow }[] = [];
    for (const { object, version, view, folder, filter } of provenance.inputs) {
      const made =
        view === DEFAULT_VIEW ? await derivationOf(this.db, this.principal, { object, version, view }) : undefined;
      const { work, age } = made ? await this.#pedigreeOf(made) : { work: object, age: 0 };
      sources.push({ name: JSON.stringify([work, view, folder, filter]), age: age + version, made });
    }
    const parts = [methodOf(provenance), sources.map(({ name }) => name)];
    return {
      work: sha256Of(JSON.stringify(parts)),
      age: sources.reduce((sum, { age }) => sum + age, 0),
      parent: sources[0]?.made,
    };
  }

  async #familyOf(row: DerivationRow): Promise<DerivationRow[]> {
    const pedigree = await this.#pedigreeOf(row);
    const known = this.#families.get(pedigree.work) ?? this.#gather(row, pedigree);
    this.#families.set(pedigree.work, known);
    return known;
  }

  async #gather({ provenance, inputs }: DerivationRow, { work, parent }: Pedigree): Promise<DerivationRow[]> {
    const firstInputs = parent ? (await this.#familyOf(parent)).map(({ objectId }) => objectId) : inputs.slice(0, 1);
    const mayBeKin = sql`inputs && ${sql.param(firstInputs)}::text[] and view = ${DEFAULT_VIEW}
      and provenance #>> '{app,name}' = ${provenance.app.name}`;
    const family: DerivationRow[] = [];
    for (const row of await derivationsWhere(this.db, this.principal, mayBeKin, MOST_RESULTS))
      if ((await this.#pedigreeOf(row)).work === work) family.push(row);
    return family;
  }
}
