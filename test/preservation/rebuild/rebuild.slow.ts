import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { folderOf } from '../../../core/storage/archive/layout.js';
import { contentsOf, inArchive, readTexts } from '../../support/fixtures.js';
import { purge, queryCatalog } from '../../support/gate.js';
import { must, newGroup, newObject, newUser, publish } from '../../support/people.js';
import { cleanEnvironment, newFolder, run, Stack } from '../../support/stack.js';
import { answersOf, fillHome, tablesOf } from './rich-home.js';

// The tests follow one home through its disasters, in order.

const LONG = { timeout: 400_000 };
const stack = new Stack();
const replica = newFolder();
const SETTINGS = { WHARF_REPLICA: replica, WHARF_PUBLIC_URL: 'https://data.example.org' };
let home;
let names;

const inHome = (...path) => join(stack.home, ...path);
const registryIn = (root) => readFileSync(join(root, 'registry.jsonl'), 'utf8');
const remove = (...folders) =>
  folders.forEach((folder) => void rmSync(resolve(stack.home, folder), { recursive: true, force: true }));
const verify = (...args) => stack.attempt(['verify', ...args]);

async function rebuild(args = [], env = {}) {
  const { code, stdout } = await run([...stack.program, 'rebuild', '--home', stack.home, '--json', ...args], {
    env: { ...cleanEnvironment(), ...env },
  });
  return { ...JSON.parse(stdout), code };
}

function replicated() {
  return expect.poll(() => queryCatalog(stack, 'select object_id from copies where due_at is not null')).toEqual([]);
}

async function stateOf() {
  return { answers: await answersOf(stack, names), tables: await tablesOf(stack) };
}

beforeAll(async () => {
  await stack.up(SETTINGS);
  home = await fillHome(stack);
  names = ['admin', home.owner.name, home.reader.name, home.revoked.name, home.former.name, null];
}, LONG.timeout);

afterAll(() => stack.down());

describe('a verification', LONG, () => {
  test('finds no difference in a healthy home', async () => {
    await replicated();
    expect(await verify()).toMatchObject({ code: 0, problems: [] });
  });

  test('restores whatever has been altered in the catalog, and keeps the secret of a reviewer link', async () => {
    const { edited, published, input, revoked } = home;
    const link = await must(stack, 'POST', `objects/${edited}/links`, {});
    const [before, links] = [await tablesOf(stack), await queryCatalog(stack, 'table reviewer_links')];
    await queryCatalog(
      stack,
      `update objects set metadata = '{"title":"Wrong","creators":[]}', stored_bytes = 1, position = 9999 where id = '${edited}';
      update entries set size = 7 where object_id = '${edited}' and path = 'go.sh';
      delete from annotations where object_id = '${edited}' and name = 'gone';
      insert into grants values ('${edited}', '${revoked.id}', null, 'GUEST');
      update reviewer_links set expires_at = '2999-01-01';
      update snapshots set audience = 'WORLD' where object_id = '${published}';
      update pids set pid = 'ark:99999/wrong' where object_id = '${published}' and snapshot = 1;
      alter table events disable trigger append_only;
      update events set actor_name = 'nobody' where subject_id = '${published}';
      alter table events enable trigger append_only;
      delete from objects where id = '${input}'`,
    );
    const { problems } = await verify();
    expect(problems.filter(({ repaired }) => !repaired)).toEqual([]);
    expect(
      problems
        .filter(({ kind }) => kind === 'catalog')
        .map(({ object }) => object)
        .sort(),
    ).toEqual([edited, published, input].sort());
    expect(await tablesOf(stack)).toEqual({ ...before, log_entries: expect.any(String) });
    expect(await queryCatalog(stack, 'select id, secret_hash from reviewer_links')).toEqual([
      { id: link.id, secret_hash: links[0].secret_hash },
    ]);
    expect((await must(stack, 'GET', `objects/${edited}/links`)).items).toMatchObject([{ expiresAt: link.expiresAt }]);
    expect(
      await queryCatalog(
        stack,
        "select from events where actor_name = 'nobody' union all select from pids where pid ~ 'wrong'",
      ),
    ).toEqual([]);
    expect(await verify()).toMatchObject({ code: 0, problems: [] });
  });

  test('repairs the registry in either store', async () => {
    for (const root of [inHome('archive'), replica]) {
      await expect.poll(() => registryIn(replica) === registryIn(inHome('archive'))).toBe(true);
      writeFileSync(join(root, 'registry.jsonl'), registryIn(root).replace('MANAGER', 'CURATOR'));
      expect((await verify()).problems).toMatchObject([{ path: 'registry.jsonl', kind: 'changed', repaired: true }]);
    }
    expect(await verify()).toMatchObject({ code: 0, problems: [] });
  });
});

describe('a rebuild', LONG, () => {
  let before;

  test('has a registry to go by, with the last change before a stop and with no secret', async () => {
    const { group, former, owner } = home;
    const purged = await newObject(stack);
    await must(stack, 'DELETE', `objects/${purged}`);
    await purge(stack, purged);
    expect(existsSync(inArchive(stack, purged))).toBe(false);
    await must(stack, 'DELETE', `groups/${group.name}/members/${former.name}`);
    before = await stateOf();
    await replicated();
    const hashes = await queryCatalog(stack, 'select secret_hash from tokens');
    await must(stack, 'PUT', 'hosts/last.example.org');
    await stack.down();
    expect(registryIn(inHome('archive'))).toContain('last.example.org');
    expect(registryIn(replica)).toBe(registryIn(inHome('archive')));
    for (const secret of [owner.token, ...hashes.map((row) => row.secret_hash)])
      expect(registryIn(replica)).not.toContain(secret);
  });

  test('leaves an existing catalog alone, and finds nothing to update in it', async () => {
    expect(await rebuild()).toMatchObject({ code: 1, error: { code: 'already-exists' } });
    expect(await rebuild(['--update'])).toMatchObject({ code: 0, restored: 0, warnings: [] });
  });

  test('is asked for by a start on an empty catalog, which leaves the registry as it is', async () => {
    const registry = registryIn(inHome('archive'));
    remove('postgres', 'temporal');
    await expect(stack.up(SETTINGS)).rejects.toThrow('run "wharf rebuild"');
    expect(registryIn(inHome('archive'))).toBe(registry);
  });

  async function expectSameAnswers() {
    await stack.up(SETTINGS);
    await must(stack, 'DELETE', 'hosts/last.example.org');
    expect(await stateOf()).toEqual(before);
    expect(before.answers[`${home.reader.name} objects/${home.edited}`]).toMatch(/^200/);
    expect(before.answers[`${home.revoked.name} objects/${home.edited}`]).toMatch(/^404/);
    expect(before.answers[`${home.former.name} objects/${home.ofGroup}`]).toMatch(/^404/);
    await must(stack, 'PUT', 'hosts/last.example.org');
    await replicated();
    expect(await verify()).toMatchObject({ code: 0, problems: [] });
  }

  test('gives the same answers from the archive, with new credentials', async () => {
    const { administratorToken } = JSON.parse(readFileSync(inHome('secrets.json'), 'utf8'));
    const report = await rebuild();
    expect(report).toMatchObject({
      code: 0,
      users: 5,
      groups: 2,
      apps: 2,
      tombstones: 1,
      copied: 0,
      restored: report.objects,
      warnings: [],
    });
    await expectSameAnswers();
    expect((await stack.api('GET', 'me', { token: administratorToken })).http).toBe(401);
  });

  test('gives the same answers from a replica alone, after being killed on the way', async () => {
    await stack.down();
    remove(...readdirSync(stack.home), home.unitRoot);
    const [program, ...args] = [...stack.program, 'rebuild', '--home', stack.home, '--from', replica];
    const first = spawn(program, args, { env: cleanEnvironment(), stdio: 'ignore' });
    const ended = once(first, 'exit');
    await expect.poll(() => existsSync(inHome('archive', '0=ocfl_1.1')), { interval: 10 }).toBe(true);
    first.kill('SIGKILL');
    await ended;
    await expect(stack.up()).rejects.toThrow('interrupted');
    expect(await rebuild()).toMatchObject({ code: 1, error: { message: expect.stringContaining('--from') } });

    const report = await rebuild([], SETTINGS);
    expect(report).toMatchObject({ code: 0, copied: report.objects, problems: [] });
    await expectSameAnswers();
    expect(existsSync(join(home.unitRoot, folderOf(home.ofGroup)))).toBe(true);
  });

  test('lets writing go on', async () => {
    const { edited, published, app, input } = home;
    await newObject(stack, { 'later.txt': 'later' }, { object: edited });
    expect(await contentsOf(stack, edited)).toMatchObject({ 'a.csv': 'changed', 'later.txt': 'later' });
    await must(stack, 'POST', `objects/${published}/reopen`);
    await must(stack, 'PATCH', `objects/${published}`, { title: 'Third' });
    const { pid } = await must(stack, 'GET', `objects/${published}`);
    expect((await publish(stack, published)).pid).toBe(`${pid}.v3`);
    const { object } = await stack.wharf('run', app, input);
    expect((await must(stack, 'GET', 'objects?limit=1')).items).toMatchObject([{ id: object }]);
    expect((await must(stack, 'GET', 'events?limit=1')).items).toMatchObject([{ subject: { id: object } }]);
  });

  test('brings an older catalog up to the archive, and keeps only the tokens that still count', async () => {
    const [kept, ended] = [await newUser(stack), await newUser(stack)];
    const group = await newGroup(stack, [[kept, 'member']]);
    await stack.down();
    const older = join(newFolder(), 'postgres');
    await run(['cp', '-a', inHome('postgres'), older]);
    await stack.up(SETTINGS);
    const object = await newObject(stack, undefined, { group: group.name });
    await must(stack, 'DELETE', `groups/${group.name}/members/${kept.name}`);
    await must(stack, 'DELETE', `tokens/${(await must(stack, 'GET', 'tokens', undefined, ended)).items[0].id}`);
    const tables = await tablesOf(stack);
    await stack.down();
    remove('postgres');
    renameSync(older, inHome('postgres'));

    await expect(stack.up(SETTINGS)).rejects.toThrow('wharf rebuild --update');
    expect(await rebuild(['--update'])).toMatchObject({ code: 0, restored: 1 });
    await stack.up(SETTINGS);
    expect(await tablesOf(stack)).toEqual(tables);
    expect((await stack.api('GET', `objects/${object}`, kept)).http).toBe(404);
    expect((await stack.api('GET', 'me', ended)).http).toBe(401);
  });

  test('copes with a crash, damage, a review and a registry that lags', async () => {
    const [halfMoved, damaged, reviewed] = [
      await newObject(stack),
      await newObject(stack),
      await newObject(stack, undefined, { group: home.group.name }),
    ];
    await newObject(stack, { 'b.txt': 'b' }, { object: halfMoved });
    await must(stack, 'PUT', `groups/${home.group.name}/review`, { required: true });
    const { token } = await must(stack, 'POST', 'tokens', { user: home.owner.name });
    await publish(stack, reviewed, { token });
    expect((await must(stack, 'GET', `objects/${reviewed}`)).state).toBe('tobeclosed');
    expect(await verify(reviewed)).toMatchObject({ code: 0, problems: [] });
    const lagging = registryIn(inHome('archive'));
    const late = await newUser(stack);
    const ofLate = await newObject(stack, undefined, { token: late.token });
    await replicated();
    await stack.down();

    writeFileSync(inHome('archive/registry.jsonl'), lagging);
    for (const name of ['inventory.json', 'inventory.json.sha256'])
      cpSync(inArchive(stack, halfMoved, 'v1', name), inArchive(stack, halfMoved, name));
    rmSync(inArchive(stack, halfMoved, 'logs/00000003.json'));
    appendFileSync(inArchive(stack, damaged, 'v1/content/meta/object.json'), ' ');
    const report = await rebuild(['--replace']);
    expect(report).toMatchObject({
      code: 1,
      problems: [{ object: damaged, message: expect.stringContaining('object.json') }],
    });
    expect(new Set(report.warnings.map(({ object }) => object))).toEqual(new Set([halfMoved, reviewed, ofLate]));

    rmSync(join(replica, 'registry.jsonl'));
    // The replica has both the damaged file and the lost log entry.
    const updated = await rebuild(['--update'], SETTINGS);
    expect(updated).toMatchObject({ code: 0, restored: 2 });
    expect(updated.warnings.map(({ object }) => object).sort()).toEqual([damaged, halfMoved].sort());
    await stack.up(SETTINGS);
    expect(await contentsOf(stack, halfMoved)).toEqual({ 'a.txt': 'a', 'b.txt': 'b' });
    expect(await contentsOf(stack, damaged)).toEqual({ 'a.txt': 'a' });
    expect((await must(stack, 'GET', `objects/${reviewed}`)).state).toBe('open');
    expect((await must(stack, 'GET', `objects/${ofLate}`)).group).toMatch(/^recovered-/);
    expect(await must(stack, 'GET', `users/${late.name}`)).toMatchObject({ id: late.id, maxRole: 'NO_ACCESS' });
  });

  test('restores the objects alone where no registry is left, if it is told to', async () => {
    const [{ count }] = await queryCatalog(stack, 'select count(*)::int from objects where storage_root is null');
    await stack.down();
    appendFileSync(inHome('archive/registry.jsonl'), 'x');
    expect(await rebuild(['--replace'])).toMatchObject({ code: 1, error: { code: 'archive-damaged' } });
    expect(await rebuild(['--replace', '--without-registry'])).toMatchObject({ code: 0, objects: count });
    await stack.up();
    expect(await contentsOf(stack, home.edited)).toMatchObject({ 'later.txt': 'later' });
    expect(Object.values(readTexts(inHome('quarantine/stores')))).toEqual([expect.stringMatching(/"sha256".*\nx$/)]);
  });
});
