// Takes a running home back to how it was at its start, for a small part of what a new one costs.
//   node fresh-home.mjs save|restore HOME
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const [action, home] = process.argv.slice(2);
const [REGISTRY, SAVED_REGISTRY, SAVED_PATHS] = ['archive/registry.jsonl', 'run/registry.jsonl', 'run/paths.json'].map(
  (path) => join(home, path),
);
const SERVERS_OWN = ['logs', 'postgres', 'run', 'temporal'];
const PATIENCE_MS = 10_000;

/** Nothing is about to write to the home. A workflow that rests will find its operation gone, and end. */
const AT_REST = `not exists (select from registry_changes) and not exists (select from operations
  where not done and waiting_for is null and (phase not in ('TRANSFER', 'READY') or transferred or cancel_requested))`;
/** The worker makes these after it has said that it is ready. */
const STARTED = 'exists (select from subscriptions) and (select serial > 0 from registry_state)';

async function inDatabase(name, work) {
  const { databaseUrl } = JSON.parse(readFileSync(join(home, 'run/addresses.json'), 'utf8'));
  const client = new pg.Client(databaseUrl.replace(/\w+$/, name));
  await client.connect();
  await work(client).finally(() => client.end());
}

function until(condition, deadline) {
  return inDatabase('postgres', async (client) => {
    while ((await client.query(`select where ${condition}`)).rowCount === 0) {
      if (Date.now() > deadline) throw new Error(`${home} is still at work.`);
      await sleep(50);
    }
  });
}

/** To the servers, this is a short absence of PostgreSQL. */
function whileCatalogIsClosed(work) {
  return inDatabase('template1', async (client) => {
    await client.query('alter database postgres allow_connections false');
    const disconnect = "select pg_terminate_backend(pid) from pg_stat_activity where datname = 'postgres'";
    while ((await client.query(disconnect)).rowCount > 0) await sleep(10);
    await work(client);
    await client.query('alter database postgres allow_connections true');
  });
}

function pathsInFolders() {
  return readdirSync(home, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !SERVERS_OWN.includes(entry.name))
    .flatMap(({ name }) => readdirSync(join(home, name)).map((child) => join(name, child)));
}

async function save() {
  await until(`${STARTED} and ${AT_REST}`, Date.now() + 10 * PATIENCE_MS);
  await whileCatalogIsClosed(async (client) => {
    await client.query('create database saved template postgres');
    copyFileSync(REGISTRY, SAVED_REGISTRY);
    writeFileSync(SAVED_PATHS, JSON.stringify(pathsInFolders()));
  });
}

async function restore() {
  await until(AT_REST, Date.now() + PATIENCE_MS);
  const [kept, removed] = [JSON.parse(readFileSync(SAVED_PATHS, 'utf8')), mkdtempSync(join(home, 'run/removed-'))];
  await whileCatalogIsClosed(async (client) => {
    for (const [index, path] of pathsInFolders().entries())
      if (!kept.includes(path)) renameSync(join(home, path), join(removed, `${index}`));
    copyFileSync(SAVED_REGISTRY, REGISTRY);
    await client.query('drop database postgres with (force)');
    await inDatabase('saved', (saved) => saved.query('update nodes set seen_at = now()'));
    await client.query('create database postgres template saved');
  });
  rmSync(removed, { recursive: true });
}

await { save, restore }[action]();
