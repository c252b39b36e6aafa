// A released view that lacks later corrections.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { needProgram } from '../support/outside.js';
import { ingest, must, newObject, publish } from '../support/people.js';
import { textsOf } from '../support/transfers.js';
import { ask, expectArchiveAgrees, preview, read, reopen, snapshotsOf } from './scenes.js';

async function addView(object, rule, name = 'public') {
  await shared.settled((await must(shared, 'POST', `objects/${object}/views`, { name, ...rule })).id);
}

/** Its view has the old a.csv, and lacks new.csv. */
async function withStaleView() {
  const object = await newObject(shared, { 'd/a.csv': 'old', 'b.csv': 'b', secret: 's' }, { license: 'MIT' });
  await addView(object, { filter: { include: ['*.csv'] } });
  await ingest(shared, { 'd/a.csv': 'fixed', 'd/new.csv': 'new', secret: 't' }, { object });
  return object;
}

const staleOf = async (object, fields) => (await preview(object, fields)).objects.at(-1).staleViews;

test('the dry run and the answer list the files that differ, and one option makes the view anew by its rule', async () => {
  const object = await withStaleView();
  const files = [
    { path: 'd/a.csv', change: 'changed' },
    { path: 'd/new.csv', change: 'added' },
  ];
  expect(await staleOf(object)).toEqual([{ view: 'public', count: 2, files, canRefresh: true, isRefreshed: false }]);
  const first = await ask(object);
  expect(first.warnings).toMatchObject([{ code: 'older-public-view' }, { path: 'd/a.csv' }, { path: 'd/new.csv' }]);
  expect((await ask(object, { refreshViews: true })).error.code).toBe('object-closed');

  await reopen(object);
  await must(shared, 'PATCH', `objects/${object}/attributes?file=d/new.csv`, { site: 'north' });
  expect((await shared.wharf('publish', object, '--refresh-views', '--dry-run')).objects[0].views).toMatchObject([
    { files: 3, bytes: 9, paths: ['b.csv', 'd/a.csv', 'd/new.csv'] },
  ]);
  await ask(object, { refreshViews: true });
  expect(await textsOf(shared, object, { snapshot: 2 })).toEqual({
    'b.csv': 'b',
    'd/a.csv': 'fixed',
    'd/new.csv': 'new',
  });
  expect(await read(`objects/${object}/attributes?file=d/new.csv`)).toContain('north');
  expect(await read(`/${first.pid}/d/a.csv`)).toBe('old');
  await expectArchiveAgrees(object);
});

test('a change that the rule leaves out raises no warning', async () => {
  const object = await newObject(shared, { 'a.csv': 'a', secret: 's' });
  await addView(object, { filter: { exclude: ['secret'] } });
  await ingest(shared, { secret: 't' }, { object });
  expect((await preview(object)).warnings).toEqual([]);
});

test("a listed tree, and a member's view for users, are made anew too, also after a closing", async () => {
  const member = await newObject(shared, { raw: 'old' });
  await addView(member, { tree: [{ path: 'act 1/text', source: 'raw' }, { path: 'notes' }] }, 'institution');
  await ingest(shared, { raw: 'fixed' }, { object: member });
  const object = await withStaleView();
  await must(shared, 'PUT', `objects/${object}/members`, { members: [member] });
  await ask(object, { release: false });
  await publish(shared, object, { refreshViews: true });
  expect(await textsOf(shared, member, { snapshot: 2, view: 'institution' })).toMatchObject({ 'act 1/text': 'fixed' });
  expect(Object.keys(await textsOf(shared, object, { snapshot: 2 }))).toHaveLength(3);
  await expectArchiveAgrees(member);
});

test('a view that was changed by hand is not made anew, which would undo that', async () => {
  const object = await newObject(shared, { names: 'Ann', table: 'old' }, { license: 'MIT' });
  await addView(object, { filter: {} });
  await ingest(shared, { table: 'fixed' }, { object });
  await ingest(shared, { names: 'anonymised' }, { object, view: 'public' });
  expect(await staleOf(object)).toMatchObject([{ canRefresh: false, files: [{ path: 'table', change: 'changed' }] }]);
  expect((await ask(object, { refreshViews: true })).error.message).toContain('No rule');
  expect(await snapshotsOf(object)).toEqual([]);
});

test('rewritten links make a view neither stale nor lose its rule', async () => {
  const object = await newObject(shared, { 'a.xml': '<a href="b.txt"/>', secret: 's' });
  await addView(object, { filter: { exclude: ['secret'] } });
  await ingest(shared, { 'b.txt': 'one' }, { object });
  await publish(shared, object, { rewriteLinks: true, refreshViews: true });
  await reopen(object);
  await publish(shared, object, { rewriteLinks: true });
  await reopen(object);
  await ingest(shared, { 'b.txt': 'two' }, { object });
  expect(await staleOf(object)).toMatchObject([{ canRefresh: true, files: [{ path: 'b.txt' }] }]);
  const { pid } = await publish(shared, object, { rewriteLinks: true, refreshViews: true });
  expect([await read(/href="(.*)"/.exec(await read(`/${pid}/a.xml`))[1]), await read(`/${pid}/secret`)]).toEqual([
    'two',
    404,
  ]);
  await expectArchiveAgrees(object);
});

test('a terminal asks first', async (context) => {
  needProgram(context, 'script', 'apt install bsdutils');
  const object = await withStaleView();
  async function answering(answer) {
    const command = [...shared.program, 'publish', object].map((word) => `'${word}'`).join(' ');
    const terminal = spawn('script', ['-qec', command, '/dev/null'], { env: shared.environment() });
    let shown = '';
    terminal.stdout.on('data', (chunk) => {
      shown += chunk;
      if (`${chunk}`.includes('[N]o')) terminal.stdin.write(`${answer}\n`);
    });
    const [code] = await once(terminal, 'close');
    return { code, shown };
  }
  expect(await answering('')).toMatchObject({ code: 1, shown: expect.stringMatching(/changed +"d\/a.csv"/) });
  expect(await snapshotsOf(object)).toEqual([]);
  expect((await answering('r')).code).toBe(0);
  expect(await read(`objects/${object}/content/d/a.csv`)).toBe('fixed');
});
