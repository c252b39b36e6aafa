import { sql } from 'drizzle-orm';
import { oneAtATime, within } from '../../lib/async/deadline.js';
import type { Db } from '../db/connection.js';
import { TemporalProbe } from '../operations/probe.js';
import type { StorageServices } from '../storage/services.js';

const CHECK_TIMEOUT_MS = 3000;

/** Each rejects while what it is named after cannot be used. */
export type Checks = Record<string, () => Promise<unknown>>;

export async function checkCatalog(db: Db): Promise<void> {
  await db.execute(sql`select`);
}

export function checksOf({ catalog, archive }: StorageServices): Checks {
  const temporal = new TemporalProbe();
  return {
    catalog: () => checkCatalog(catalog),
    temporal: () => temporal.check(),
    archive: () => archive.checkPresent(),
  };
}

/** Whether a process should be given work. It names what fails, and leaves the reasons to `wharf doctor`. */
export class Readiness {
  state: 'starting' | 'running' | 'draining' = 'starting';
  readonly #checks: [string, () => Promise<unknown>][];

  constructor(checks: Checks) {
    this.#checks = Object.entries(checks).map(([name, check]) => [name, oneAtATime(check)]);
  }

  async check(excluded: string[] = []): Promise<Record<string, boolean>> {
    const results = this.#checks
      .filter(([name]) => !excluded.includes(name))
      .map(async ([name, check]) => {
        const [outcome] = await Promise.allSettled([within(CHECK_TIMEOUT_MS, check())]);
        return [name, outcome.status === 'fulfilled'] as const;
      });
    return Object.fromEntries(await Promise.all(results));
  }

  /** The answer of /readyz, whose `exclude` lists the checks to leave out. */
  async answer(exclude = ''): Promise<Response> {
    const checks = this.state === 'running' ? await this.check(exclude.split(',')) : {};
    const health = Object.values(checks).every(Boolean) ? 'ok' : 'unavailable';
    const status = this.state === 'running' ? health : this.state;
    return Response.json(
      { status, checks },
      { status: status === 'ok' ? 200 : 503, headers: { 'cache-control': 'no-store' } },
    );
  }
}
