// A researcher keeps a study up to date in the browser.
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { drop, fill, flawsOf, press, textOf, useBrowser } from '../support/browser.js';
import { deposit, makeTree, shared } from '../support/fixtures.js';
import { must, newObject } from '../support/people.js';
import { textsOf } from '../support/transfers.js';

vi.setConfig({ testTimeout: 200_000 });
const openPage = useBrowser(shared);
const ODD = ` "a" <b> #1 100%25? größe`;
const noteOn = (page) => page.getByRole('status').first().innerText();

async function tick(page, ...names) {
  for (const name of names) await page.getByLabel(`Select ${name.trim()}`).check();
}

test('renames, moves and removes what has odd names, and goes back, all without script', async (context) => {
  const files = {
    [`${ODD}/${ODD}.txt`]: 'odd',
    [`${ODD}/two\nlines`]: 'two',
    'sub-01/a.tsv': 'a',
    'sub-01/b.tsv': 'b',
  };
  const object = await deposit(shared, files);
  const page = await openPage(context, 'admin', { javaScriptEnabled: false });
  await page.goto(`/objects/${object}`);
  await press(page, 'Remove');
  expect(await textOf(page)).toContain('Nothing was ticked');
  await press(page, 'Back to the files');

  await tick(page, 'sub-01');
  await press(page, 'Rename or move');
  await fill(page, { Name: 'sub-09 ', Message: 'The id was wrong' });
  await press(page, 'Rename or move');
  expect(await noteOn(page)).toBe('Renamed “sub-01” to “sub-09”. This is version 2.');

  await press(page, `${ODD.trim()}/`);
  await tick(page, `${ODD}.txt`, 'two');
  await press(page, 'Rename or move');
  await fill(page, { 'In the folder': 'sub-09/extra/' });
  await press(page, 'Move');
  expect(await noteOn(page)).toBe('Moved 2 files to “sub-09/extra”. This is version 3.');

  await press(page, `${ODD.trim()}.txt`);
  await press(page, 'Remove');
  expect(await textOf(page)).toMatch(/leaves out 1 file\. Earlier versions keep/);
  const erasure = new URL(await page.getByText('erase them instead').getAttribute('href'), page.url());
  expect(erasure.searchParams.getAll('path')).toEqual([`sub-09/extra/${ODD}.txt`]);
  await press(page, 'Remove');
  expect(await textsOf(shared, object)).toEqual({
    'sub-09/extra/two\nlines': 'two',
    'sub-09/a.tsv': 'a',
    'sub-09/b.tsv': 'b',
  });
  await page.reload();
  await page.goBack();
  expect(await textOf(page)).toContain('No longer there');
  expect((await must(shared, 'GET', `objects/${object}`)).version).toBe(4);

  await page.goto(`/objects/${object}/versions`);
  expect(await textOf(page)).toMatch(/Version 2\s+admin.*The id was wrong\s+Renamed sub-01\/ to sub-09\/ \(2 files\)/s);
  await press(page, 'Go back to version 1');
  await press(page, 'Go back to version 1');
  expect(await noteOn(page)).toBe('The files are those of version 1 again. This is version 5.');
  expect(await textsOf(shared, object)).toEqual(files);
});

test('uploads into the open folder and view, and says before and after what that replaces', async (context) => {
  const object = await deposit(shared, { 'x.tsv': 'top' });
  await deposit(
    shared,
    { [`${ODD}/x.tsv`]: 'old', [`${ODD}/same`]: 's', [`${ODD}/d/e`]: 'e' },
    '--to',
    object,
    '--view',
    'raw',
  );
  const local = makeTree({ 'x.tsv': 'new', same: 's', more: 'm', d: 'a file' });
  const page = await openPage(context, 'admin');
  await page.goto(`/objects/${object}?${new URLSearchParams({ view: 'raw', folder: ODD })}`);
  await press(page, 'Add files here');

  await drop(page, join(local, 'd'));
  await page.getByText('so no file can go there').waitFor();
  expect(await page.getByRole('button', { name: 'Deposit' }).isDisabled()).toBe(true);
  await page.getByRole('button', { name: 'Clear' }).click();
  await drop(page, ...['x.tsv', 'same', 'more'].map((name) => join(local, name)));
  await page.getByText('1 file will be added. 1 file is there already').waitFor();
  expect(await page.getByLabel('The files that will be replaced').innerText()).toBe(`${ODD}/x.tsv`);
  expect(await flawsOf(page)).toEqual([]);
  await press(page, 'Deposit');
  await page.getByText('1 file added, 1 replaced, 0 removed.').waitFor();
  await press(page, 'Open the folder');
  expect(await textOf(page)).toMatch(/d\/.*more.*same.*x\.tsv/s);
  expect([await textsOf(shared, object), (await textsOf(shared, object, { view: 'raw' }))[`${ODD}/x.tsv`]]).toEqual([
    { 'x.tsv': 'top' },
    'new',
  ]);

  await press(page, 'Add files');
  await drop(page, join(local, 'x.tsv'));
  await press(page, 'Deposit');
  await page.getByText('Nothing differs from version 3').waitFor();
});

test('warns of a lone file at the top, and replaces nothing that came after the page had looked', async (context) => {
  const object = await newObject(shared, { 'd/x.tsv': 'below' });
  const file = join(makeTree({ 'x.tsv': 'mine' }), 'x.tsv');
  const page = await openPage(context, 'admin');
  await page.goto(`/deposit?object=${object}`);
  await drop(page, file);
  await page.getByText('Nothing will be replaced.').waitFor();
  expect(await textOf(page)).toContain('does not replace “d/x.tsv”');
  await newObject(shared, { 'x.tsv': 'theirs' }, { object });
  await press(page, 'Deposit');
  expect(await page.getByLabel('The paths that both have changed').innerText()).toBe('x.tsv');
  expect(await textsOf(shared, object)).toMatchObject({ 'x.tsv': 'theirs' });
});

test('pages through a long history and a long rename, and shows a view come and go', async (context) => {
  const object = await deposit(
    shared,
    Object.fromEntries(Array.from({ length: 210 }, (_, index) => [`a/${index}`, `${index}`])),
  );
  await shared.wharf('view', 'add', object, 'few', '--include', 'a/1');
  const edit = async (from, to) =>
    shared.settled((await must(shared, 'POST', `objects/${object}/edits`, { move: [{ from, to }] })).id);
  await edit('a', 'b0');
  for (let index = 0; index < 18; index++) await edit(`b${index}`, `b${index + 1}`);
  const page = await openPage(context, 'admin', { javaScriptEnabled: false });
  await page.goto(`/objects/${object}/versions?from=2&to=1`);
  expect(await page.getByLabel('Differences').innerText()).toMatch(/View few\s+removed/);
  await press(page, 'Next page');
  expect(await page.getByRole('heading', { level: 3 }).allInnerTexts()).toEqual(['Version 1']);

  await fill(page, { From: 'Version 1', To: 'Version 21' });
  await press(page, 'Compare');
  expect(await page.getByLabel('Differences').innerText()).toMatch(
    /After\s+View few\s+added\s+1 file\s+Folder a → b18\s+renamed\s*$/,
  );

  await fill(page, { From: 'Nothing' });
  await press(page, 'Compare');
  await page.locator('a[href*="cursor="]').click();
  await page.waitForURL(/cursor=/);
  expect(await textOf(page)).toContain('What version 21 holds');
  expect(await page.getByLabel('Differences').innerText()).toContain('b18/99');

  await page.goto(`/objects/${object}?version=1&folder=a`);
  expect(await textOf(page)).toContain('The newest is version 21, where this is “b18”.');
  await press(page, 'Go to the newest version');
  expect(page.url()).toContain('folder=b18');
  await page.goto(`/objects/${object}/versions`);
  await page.getByRole('link', { name: 'Changes in version 2', exact: true }).click();
  await page.waitForURL(/view=few/);
  expect(await page.getByLabel('Differences').innerText()).toMatch(/File a\/1\s+added/);
});
