// Older and newer releases, and backups, on a PostgreSQL 15 that is not ours.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openCatalog, transaction } from '../../../core/db/connection.js';
import {
  markBeingRestored,
  migrateCatalog,
  migrateTo,
  SCHEMA_VERSION,
  schemaVersionOf,
} from '../../../core/db/migrate.js';
import { getOperation } from '../../../core/operations/operations.js';
import { describeWait } from '../../../model/operations/waiting.js';
import { POSTGRES_15, startPostgres } from '../../support/cluster.js';
import { describeTree, makeTree } from '../../support/fixtures.js';
import { needProgram } from '../../support/outside.js';
import { newObject } from '../../support/people.js';
import { newFolder, PROJECT, Stack } from '../../support/stack.js';

/** This program with one more migration, which adds a column and fills it from the rows that are there. */
function laterRelease() {
  const folder = newFolder();
  for (const name of ['dist', 'package.json']) cpSync(join(PROJECT, name), join(folder, name), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(folder, 'node_modules'));
  const at = (name) => join(folder, 'dist/core/db/migrations', name);
  const numbered = (index) => String(index).padStart(4, '0');
  const journal = JSON.parse(readFileSync(at('meta/_journal.json'), 'utf8'));
  journal.entries.push({ ...journal.entries.at(-1), idx: SCHEMA_VERSION, tag: 'later' });
  writeFileSync(at('meta/_journal.json'), JSON.stringify(journal));
  writeFileSync(
    at('later.sql'),
    'alter table users add shout text; update users set shout = upper(name); alter table users alter shout set not null',
  );
  cpSync(
    at(`meta/${numbered(SCHEMA_VERSION - 1)}_snapshot.json`),
    at(`meta/${numbered(SCHEMA_VERSION)}_snapshot.json`),
  );
  return [process.execPath, join(folder, 'dist/cli/main.js')];
}

vi.setConfig({ testTimeout: 300_000 });

const COMMANDS = [['up', '--port', '0'], ['api', '--port', '0'], ['worker'], ['rebuild', '--replace']];
const stack = new Stack();
const file = join(newFolder(), 'old.backup');
let [later, postgres, object] = [];

async function database(context, name) {
  needProgram(context, `${POSTGRES_15}/postgres`, 'apt install postgresql-15');
  postgres ??= await startPostgres();
  await postgres.administer(`create database ${name} owner wharf template template0 encoding 'UTF8' locale 'C.UTF-8'`);
  return { WHARF_DATABASE_URL: postgres.urlOf(name) };
}

async function query({ WHARF_DATABASE_URL }, text) {
  const client = new pg.Client(WHARF_DATABASE_URL);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

function copyOfHome(options) {
  const home = newFolder();
  for (const name of ['archive', 'secrets.json']) cpSync(join(stack.home, name), join(home, name), { recursive: true });
  return new Stack(home, options);
}

async function expectRefusals(home, env, commands = COMMANDS) {
  const before = describeTree(home.home);
  for (const command of [...commands, ['restore', file, '--replace']]) {
    const refusal = await home.attempt(command, { env, timeout: 60_000 });
    expect(refusal, command[0]).toMatchObject({ code: 1, error: { code: 'newer-format' } });
  }
  expect(describeTree(home.home)).toEqual(before);
}

beforeAll(async () => {
  await stack.up();
  object = await newObject(stack);
  await stack.wharf('backup', file);
  await stack.down();
  later = laterRelease();
});
afterAll(() => Promise.all([stack.down(), postgres?.daemon.stop('SIGINT')]));

test('several processes may migrate at once', async (context) => {
  const { WHARF_DATABASE_URL } = await database(context, 'at_once');
  const catalogs = Array.from({ length: 6 }, () => openCatalog(WHARF_DATABASE_URL, 1));
  await Promise.all(catalogs.map(migrateCatalog));
  expect(await schemaVersionOf(catalogs[0])).toBe(SCHEMA_VERSION);
  await Promise.all(catalogs.map((catalog) => catalog.$client.end()));
});

test('a backup moves to an external database, is taken there again, and leaves other tables alone', async (context) => {
  const [env, home] = [await database(context, 'moved'), copyOfHome()];
  await query(env, 'create table theirs as select 1 as one');
  const restored = await home.attempt(['restore', file], { env });
  expect(restored, restored.error?.message).toMatchObject({ code: 0, objects: 1, restored: 0 });
  const everything = () =>
    query(
      env,
      'select (select json_agg(tokens order by id) from tokens) as tokens, (select json_agg(events order by position) from events) as events',
    );
  const before = await everything();
  const again = await home.attempt(['backup', newFolder()], { env });
  expect(await home.attempt(['restore', again.file, '--replace'], { env })).toMatchObject({ code: 0, objects: 1 });
  expect([await everything(), await query(env, 'table theirs')]).toEqual([before, [{ one: 1 }]]);
  await expect(query(env, 'delete from events')).rejects.toThrow('append-only');

  const server = openCatalog(env.WHARF_DATABASE_URL, 1, 'wharf worker');
  await markBeingRestored(server, true);
  expect((await home.attempt(['restore', file], { env })).error.message).toContain('Stop all of them');
  await server.$client.end();
  expect((await home.attempt(['worker'], { env, timeout: 60_000 })).error.message).toContain('"wharf restore" again');
  expect((await home.attempt(['restore', file], { env })).code).toBe(0);
});

test('a later release restores through its migrations, and this one refuses what that has written', async (context) => {
  const [env, upgraded] = [await database(context, 'upgraded'), copyOfHome({ program: later })];
  expect((await upgraded.attempt(['restore', file], { env })).code).toBe(0);
  expect(await query(env, "select shout, (select id from objects) from users where name = 'admin'")).toEqual([
    { shout: 'ADMIN', id: object },
  ]);
  const newer = await upgraded.attempt(['backup', newFolder()], { env });
  expect((await copyOfHome().attempt(['restore', newer.file])).error.code).toBe('newer-format');
  const lastWrite = () => query(env, 'select txid_snapshot_xmax(txid_current_snapshot()) as next');
  await postgres.administer('alter system set autovacuum = off');
  await postgres.administer('select pg_reload_conf()');
  const before = await lastWrite();
  await expectRefusals(new Stack(upgraded.home), env, COMMANDS.slice(1));
  expect(await lastWrite()).toEqual(before);
});

test('a newer archive or replica is refused, and nothing is written', async (context) => {
  const env = await database(context, 'untouched');
  const home = copyOfHome();
  const replica = makeTree({ '0=ocfl_1.1': 'ocfl_1.1\n', 'datawharf.json': '{"format": 2}' });
  await expectRefusals(home, { ...env, WHARF_REPLICA: replica });
  cpSync(join(replica, 'datawharf.json'), join(home.home, 'archive/datawharf.json'));
  await expectRefusals(home, env);
  expect([readdirSync(replica).length, await query(env, "select from pg_tables where tableowner = 'wharf'")]).toEqual([
    2,
    [],
  ]);
});

test('a home that a later release has started is refused, byte for byte as it was', async (context) => {
  const upgraded = await new Stack(stack.home, { program: later }).up();
  expect((await upgraded.api('GET', `objects/${object}`).finally(() => upgraded.down())).http).toBe(200);
  await expectRefusals(stack, {}, [COMMANDS[0], COMMANDS[3], ['backup', newFolder()]]);
  await expectRefusals(stack, await database(context, 'beside'), COMMANDS.slice(1, 3));
});

test('an older catalog keeps the plans, reasons for waiting and half-sent files of its operations', async (context) => {
  const env = await database(context, 'before_names');
  const catalog = openCatalog(env.WHARF_DATABASE_URL, 1);
  context.onTestFinished(() => catalog.$client.end());
  await transaction(catalog, (tx) => migrateTo(tx, 6));
  const metadata = { title: 'A \\u0000 "app": {', keywords: ['drop'], app: 'a NUL \0, and half a pair \ud800' };
  const plans = {
    deposit: { bag: true, members: [] },
    drop: { drop: { group: 'lab', name: 'run' } },
    view: { definition: {} },
    output: { provenance: { app: {} }, causes: [] },
    app: { app: {} },
    import: { imported: {} },
  };
  const add = (id, kind, plan, waitingFor) =>
    catalog.$client.query(
      `insert into operations (id, kind, summary, plan, progress, waiting_for, findings, irrevocable)
        values ($1, $2, '', $3, '{}', $4, '{"steps":["data/joined"]}', true)`,
      [id, kind, JSON.stringify(plan), waitingFor],
    );
  for (const [id, plan] of Object.entries(plans)) await add(id, 'ingest', { object: 'o', metadata, ...plan }, null);
  await add('task', 'task', { app: {} }, 'a curator of "lab"');
  await query(
    env,
    `insert into uploads (id, operation_id, path, size, executable, digests, segments)
      values ('u', 'deposit', 'a', 9, false, '{}', '[{"parcel":"data/1","size":4},{"parcel":"data/2","size":5}]');
    insert into receipts (operation_id, type, view, key, path, fold, size, executable, parcel, segments)
      select 'deposit', 'file', 'default', 'a', 'a', 0, 9, false, 'data/3', segments from uploads`,
  );

  await migrateCatalog(catalog);

  for (const [change, plan] of Object.entries(plans)) {
    const row = await getOperation(catalog, change);
    expect(JSON.stringify(row.plan)).toBe(JSON.stringify({ change, object: 'o', metadata, ...plan }));
    expect(row).toMatchObject({ waitingFor: null, checkpoint: { steps: ['data/joined'] }, resultStored: true });
  }
  const task = await getOperation(catalog, 'task');
  expect([task.plan, describeWait(task.waitingFor)]).toEqual([{ app: {} }, 'a curator of "lab"']);
  const segments = [
    { blob: 'data/1', size: 4 },
    { blob: 'data/2', size: 5 },
  ];
  expect(await query(env, 'select segments from uploads')).toEqual([{ segments }]);
  expect(await query(env, 'select blob, segments from staged_entries')).toEqual([{ blob: 'data/3', segments }]);
});
