import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';

export async function queryCatalog(stack, ...query) {
  const client = await connectToCatalog(stack);
  return (await client.query(...query).finally(() => client.end())).rows;
}

/** Lets the grace of a deleted object end, and asks for purges until it is gone. A short interval would keep the worker busy. */
export async function purge(stack, object) {
  await queryCatalog(stack, 'update objects set purge_at = now() where id = $1', [object]);
  async function tombstones() {
    await stack.api('POST', 'schedules/purge/run');
    return queryCatalog(stack, 'select from tombstones where object_id = $1 and removed', [object]);
  }
  await expect.poll(tombstones, { interval: 1000 }).toHaveLength(1);
}

/** Polls like `expect.poll`, and asks for a sweep before each look. */
export function afterSweeps(stack, look, options) {
  return expect.poll(() => stack.api('POST', 'schedules/sweep/run').then(look), { interval: 500, ...options });
}

export function catalogUrl({ home }) {
  const port = Number(readFileSync(join(home, 'postgres/data/postmaster.pid'), 'utf8').split('\n')[3]);
  const password = JSON.parse(readFileSync(join(home, 'secrets.json'), 'utf8')).databasePassword;
  return `postgres://wharf:${password}@127.0.0.1:${port}/postgres`;
}

async function connectToCatalog(stack) {
  const client = new pg.Client(catalogUrl(stack));
  await client.on('error', () => undefined).connect();
  return client;
}

/** Moments in a change to an object, by the catalog write that comes next. */
export const MOMENTS = {
  'while its files are placed': 'insert on contents',
  'with its version built but not recorded': 'insert on versions',
  'with its version in the archive but not yet shown': 'update on versions',
  'with its log written but not yet marked': 'update on log_entries',
  'with an upload begun': 'update on uploads',
  'with its checks about to be recorded': ['update of warnings on operations', "new.phase = 'CHECK'"],
  'with its PIDs stored but not registered': ['update of outcome on operations', "new.phase = 'IDENTIFY'"],
  'with its snapshot about to be frozen': 'insert on snapshots',
  'with its snapshot about to be released': 'update on snapshots',
  'with its new folder built but not recorded': 'insert on erasures',
  'with its new folder in place but not yet shown': ['update on versions', 'old.pending_folder is not null'],
  'with its replica erased but not yet marked': ['update of log_number on copies', 'new.log_number > 0'],
  'with part of a long text indexed': ['insert on search_passages', 'new.number = 64'],
};

/** Holds one of the product's locks, until the function that it returns is called. */
export async function holdLock(stack, name) {
  const holder = await connectToCatalog(stack);
  onTestFinished(() => holder.end());
  await holder.query('select pg_advisory_lock(hashtextextended($1, 0))', [name]);
  return () => holder.end();
}

export const holdScheduler = (stack) => holdLock(stack, 'scheduler');

/** Holds the worker at an exact moment, by a trigger that waits for a lock. The product needs no hooks for this. */
export async function closeGate(stack, moment) {
  const [write, condition = 'true'] = [MOMENTS[moment]].flat();
  const holder = await connectToCatalog(stack);
  // A test that fails at a closed gate must not hold up those after it.
  onTestFinished(() => holder.end());
  await holder.query('drop function if exists test_gate cascade');
  await holder.query(`select pg_advisory_lock(7, 7);
    create function test_gate() returns trigger language plpgsql
      as 'begin perform pg_advisory_xact_lock_shared(7, 7); return new; end';
    create trigger test_gate before ${write} for each row when (${condition}) execute function test_gate()`);
  const waiting = "select from pg_locks where locktype = 'advisory' and classid = 7 and objid = 7 and not granted";
  return {
    reached: (count = 1) =>
      expect.poll(async () => (await holder.query(waiting)).rowCount).toBeGreaterThanOrEqual(count),
    // The trigger stays, and lets everything pass while nobody holds the lock. The next gate takes it away.
    open: () => holder.end(),
  };
}
