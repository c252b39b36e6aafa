import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { queryCatalog } from './gate.js';
import { must } from './people.js';

export const REASON = 'Consent was withdrawn';

/** Returns the operation once it is done, or waits for a replica. */
export async function erase(stack, object, paths, { token, ...fields } = {}) {
  const request = { paths, reason: REASON, ...fields };
  const operation = await stack.settled(
    (await must(stack, 'POST', `objects/${object}/erasures`, request, { token })).id,
  );
  expect(operation.error).toBeNull();
  return operation;
}

/** The files below some folders that have a text in them. One that goes meanwhile has it no longer. */
export function filesWith(text, ...folders) {
  function hasIt(file) {
    try {
      return statSync(file).isDirectory()
        ? readdirSync(file).flatMap((name) => hasIt(join(file, name)))
        : [file].filter(() => readFileSync(file).includes(text));
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
      return [];
    }
  }
  return folders.flatMap(hasIt);
}

/** Every file of the home, but for the databases' own, and every table that has a text in it. */
export async function tracesOf(stack, text) {
  const folders = readdirSync(stack.home).filter((name) => !['postgres', 'run'].includes(name));
  const tables = await queryCatalog(stack, "select tablename as name from pg_tables where schemaname = 'public'");
  const inEach = tables.map(
    ({ name }) => `select '${name}' as name from ${name} found where strpos(found::text, $1) > 0`,
  );
  const found = await queryCatalog(stack, inEach.join(' union '), [text]);
  return [...filesWith(text, ...folders.map((name) => join(stack.home, name))), ...found.map(({ name }) => name)];
}
