// Takes the lines from the pages, and runs them as they are.
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { shellWord } from '../../lib/paths.js';
import { linesAt } from '../publishing/usage-lines.js';
import { checkPage, useBrowser } from '../support/browser.js';
import { makeTree, readTexts, shared } from '../support/fixtures.js';
import { madeOnce } from '../support/matrix.js';
import { needProgram, succeeds } from '../support/outside.js';
import { must, newUser, publish } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { signIn } from '../support/visits.js';
import { environmentOfReader, runPython } from './readers.js';

const FOLDER = '-it\'s "$HOME" `id` \\ 100%41 #1?\n[a]*{b,c} ␊ Größe';
const NAME = 'a+b & <c>\t!é😀.csv';
const SAVED_FOLDER = '_it_s___HOME___id____100_41__1___a___b_c____Größe';
const SAVED = 'a_b____c___é_.csv';
const tableOf = (word) => `site,depth\n${word},7\n`;
const openPage = useBrowser(shared);

/** The first table is published, the second is private and has a reviewer, and lines that are not pinned would read the third. */
const world = madeOnce(async (context) => {
  const owner = await newUser(shared);
  const { token } = owner;
  async function put(folder, ...options) {
    const { code, object, error } = await shared.attempt(['put', folder, ...options], { token });
    expect(code, error?.message).toBe(0);
    return object;
  }
  const files = makeTree({
    [`${FOLDER}/${NAME}`]: tableOf('first'),
    'excel/a.csv': Buffer.from('sep=;\r\nMessungen;\r\n\r\nOrt;Tiefe\r\nKöln;1,5\r\nBonn;2,25\r\n', 'latin1'),
    'unicode/a.tsv': Buffer.from('\ufeffOrt\tTiefe\r\nKöln\t3\r\n', 'utf16le'),
    'raw/README': 'not the data',
    'raw/signal [1].bin': 'the signal',
    'chained/a::b.csv': tableOf('chained'),
  });
  await runPython(context, 'make_data.py', [files]);
  const object = await put(files);
  await publish(shared, object, { token });
  await must(shared, 'POST', `objects/${object}/reopen`, undefined, { token });
  const change = (word) => put(makeTree({ [`${FOLDER}/${NAME}`]: tableOf(word) }), '--to', object);
  await change('second');
  const link = await must(shared, 'POST', `objects/${object}/links`, {}, { token });
  const { cookie } = await signIn(shared, owner);
  const keys = await must(shared, 'POST', 'tokens', { s3: true }, { token });

  const bin = makeTree({ wharf: `#!/bin/sh\nexec ${shared.program.map(shellWord).join(' ')} "$@"\n` });
  chmodSync(join(bin, 'wharf'), 0o755);
  const PATH = `${bin}:${process.env.PATH}`;
  const page = new URL(`/objects/${object}`, shared.credentials.url);
  const readers = {
    visitor: { page, env: { ...environmentOfReader(), PATH } },
    owner: { page, cookie, env: { ...environmentOfReader(keys), PATH, WHARF_TOKEN: token } },
    reviewer: { page: link.url, env: { ...environmentOfReader(), PATH } },
  };
  for (const reader of Object.values(readers)) {
    reader.lines = (query, below = '') => {
      const { pathname, searchParams } = new URL(reader.page);
      const search = new URLSearchParams([...searchParams, ...Object.entries(query)]);
      return linesAt(shared, `${pathname}${below}?${search}`, { cookie: reader.cookie });
    };
    reader.ofFolder = await reader.lines({ folder: FOLDER });
    reader.ofFile = await reader.lines({ path: `${FOLDER}/${NAME}` }, '/preview');
  }
  await change('third');
  return { object, readers };
});

/** Runs a block in an empty folder. */
async function outcomeOf(program, block, { env }) {
  const cwd = newFolder();
  return { printed: await succeeds(program, { input: block, cwd, env }), cwd };
}
const inShell = (block, reader) => outcomeOf(['bash', '-e'], block, reader);
const inR = (block, reader) => outcomeOf(['Rscript', '-'], block, reader);
const savedBy = async (outcome) => readTexts((await outcome).cwd);

const READERS = [
  ['visitor', 'first'],
  ['owner', 'second'],
  ['reviewer', 'second'],
];

test.for(READERS)("the %s's lines for Python read each kind of data", async ([name, word], context) => {
  const reader = (await world(context)).readers[name];
  const hasS3 = name !== 'reviewer';
  const expected = [
    [{ folder: 'excel' }, /Köln +1\.50/],
    [{ folder: 'unicode' }, /Köln +3/],
    [{ folder: 'raw' }, /the signal/],
    [{ folder: 'chained' }, /chained +7/],
    [{ folder: 'parts' }, hasS3 ? /Süd See.*6000 rows x 3 columns/s : /1000 rows/],
    [{ path: 'parts.parquet' }, /6000 rows x 3 columns/, '/preview'],
    [{ folder: 'grid.zarr/chunked/c' }, hasS3 ? /Type +: Group/ : /zarr_format/],
  ];
  const pages = await Promise.all(expected.map(([query, , below]) => reader.lines(query, below)));
  const input = JSON.stringify([reader.ofFolder, ...pages].map(({ Python }) => Python[0]));
  const printed = JSON.parse(await runPython(context, 'run_blocks.py', [], { input, env: reader.env }));
  const patterns = [new RegExp(`${word} +7`), ...expected.map(([, pattern]) => pattern)];
  expect(printed).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
});

test.for(READERS)("the %s's lines for R read tables, and save other files", async ([name, word], context) => {
  needProgram(context, 'Rscript', 'apt install r-base-core');
  const reader = (await world(context)).readers[name];
  const runAt = async (folder) => inR((await reader.lines({ folder })).R[0], reader);
  expect((await inR(reader.ofFolder.R[0], reader)).printed).toMatch(new RegExp(`${word} +7`));
  expect((await runAt('excel')).printed).toMatch(/Ort +Tiefe\n1 +Köln +1\.50/);
  expect((await runAt('unicode')).printed).toMatch(/Ort +Tiefe\n1 +Köln +3/);
  expect(await savedBy(runAt('raw'))).toEqual({ 'signal__1_.bin': 'the signal' });
});

test.for(READERS)("the %s's line for curl saves the file", async ([name, word], context) => {
  needProgram(context, 'curl', 'apt install curl');
  const reader = (await world(context)).readers[name];
  expect(await savedBy(inShell(reader.ofFolder.curl[0], reader))).toEqual({ [SAVED]: tableOf(word) });
});

test('a reviewer gets a ZIP from curl, in place of rclone and wharf', async (context) => {
  needProgram(context, 'curl', 'apt install curl');
  const { object, readers } = await world(context);
  expect(Object.keys(readers.reviewer.ofFolder)).toEqual(['Python', 'R', 'curl']);
  const { cwd } = await inShell(readers.reviewer.ofFolder.curl[1], readers.reviewer);
  expect(readFileSync(join(cwd, `${object}.zip`), 'utf8')).toContain(NAME);
});

test.for(READERS.slice(0, 2))("the %s's lines for rclone copy a folder and a file", async ([name, word], context) => {
  needProgram(context, 'rclone', 'apt install rclone');
  const { object, readers } = await world(context);
  const { ofFolder, ofFile } = readers[name];
  expect(await savedBy(inShell(ofFolder.rclone[0], readers[name]))).toEqual({
    [`${object}/${SAVED_FOLDER}/${NAME}`]: tableOf(word),
  });
  expect(await savedBy(inShell(ofFile.rclone[0], readers[name]))).toEqual({ [SAVED]: tableOf(word) });
});

test.for(READERS.slice(0, 2))("the %s's lines for wharf print, save and copy", async ([name, word], context) => {
  const { object, readers } = await world(context);
  const reader = readers[name];
  const [cat, get] = reader.ofFolder.wharf;
  expect((await inShell(cat, reader)).printed).toBe(tableOf(word));
  expect(await savedBy(inShell(get, reader))).toEqual({ [`${object}/${SAVED_FOLDER}/${NAME}`]: tableOf(word) });
  const [save] = (await reader.lines({ folder: 'raw' })).wharf;
  expect(await savedBy(inShell(save, reader))).toEqual({ 'signal__1_.bin': 'the signal' });
});

test('a button copies the lines, which also unfold without scripts', async (context) => {
  const { object, readers } = await world(context);
  const address = `/objects/${object}?folder=${encodeURIComponent(FOLDER)}`;
  const page = await openPage(context, undefined, { permissions: ['clipboard-read', 'clipboard-write'] });
  await page.goto(address);
  await page.getByText('rclone', { exact: true }).click();
  await page.getByRole('button', { name: 'Copy' }).click();
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(readers.visitor.ofFolder.rclone[0]);
  await checkPage(page, 'use-this-data');

  const plain = await openPage(context, undefined, { javaScriptEnabled: false });
  await plain.goto(address);
  await plain.getByText('R', { exact: true }).click();
  expect(await plain.locator('.usage pre:visible').innerText()).toBe(readers.visitor.ofFolder.R[0]);
});

test('a button copies a new key', async (context) => {
  const page = await openPage(context, (await newUser(shared)).name, {
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  await page.goto('/account');
  await page.getByLabel('Where you will use it').fill('Laptop');
  await page.getByRole('button', { name: 'Make an S3 key' }).click();
  await page.getByRole('button', { name: 'Copy' }).click();
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toMatch(/^export AWS_ACCESS_KEY_ID=WHARF/);
});
