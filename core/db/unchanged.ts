// For look-ups that a client repeats thousands of times, and that must still never be out of date.

import { sql } from 'drizzle-orm';
import { Gathering } from '../../lib/async/gathering.js';
import { type Catalog, only } from './connection.js';
import { prepared } from './prepared.js';

const MOST_REMEMBERED = 1000;
/** It is another text after any commit that has written something. */
const STATE = sql`select pg_current_snapshot()::text as state`;

/** Runs a look-up, unless one with that key has run since the catalog last changed. Its result must not depend on the time. */
export type Remember = <T>(key: string, lookUp: () => Promise<T>) => Promise<T>;

function newMemory(): Remember {
  const results = new Map<string, Promise<unknown>>();
  return <T>(key: string, lookUp: () => Promise<T>) => {
    const known = results.get(key);
    if (known) return known as Promise<T>;
    if (results.size >= MOST_REMEMBERED) results.clear();
    const result = lookUp();
    results.set(key, result);
    result.catch(() => results.delete(key));
    return result;
  };
}

/**
 * Gives a function that each request calls once, for a memory that is as new as the request. That costs one trivial query,
 * which requests that arrive together share. On a busy catalog they are also all that share a memory.
 */
export function memoryOf(catalog: Catalog): () => Promise<Remember> {
  const looks = new Gathering<void, Remember>();
  let latest = { state: '', remember: newMemory() };
  async function look(): Promise<Remember> {
    const { state } = only(await prepared<{ state: string }>(catalog, STATE));
    if (state !== latest.state) latest = { state, remember: newMemory() };
    return latest.remember;
  }
  return () => looks.join('', undefined, look);
}
