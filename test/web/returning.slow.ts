// Coming back to a deposit: by Back, Forward or a reload, in a second tab, or after an interruption.
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { drop, fill, flawsOf, press, textOf, travel, useBrowser } from '../support/browser.js';
import { erase } from '../support/erasures.js';
import { makeTree, shared } from '../support/fixtures.js';
import { must, newObject, newUser } from '../support/people.js';
import { textsOf } from '../support/transfers.js';

vi.setConfig({ testTimeout: 200_000 });
const openPage = useBrowser(shared, { hasBackForwardCache: true });
const openUncachedPage = useBrowser(shared);
const depositsOf = async (user) => (await must(shared, 'GET', 'operations?kind=ingest', undefined, user)).items;
const oneFile = (name, text) => join(makeTree({ [name]: text }), name);

/** Sends the chosen files, but lets the commit get no further than the browser. */
async function interrupt(page) {
  await page.route('**/commit', (route) => route.abort());
  await page.getByRole('button', { name: 'Deposit' }).click();
  await page.getByText('The connection is lost').waitFor();
  await page.getByRole('button', { name: 'Pause' }).click();
  await page.getByText('Paused.').waitFor();
  await page.unrouteAll();
}

test.for([
  ['from the back/forward cache', openPage, true],
  ['loaded anew', openUncachedPage, false],
])('after a finished deposit, Back says that it is done: %s', async ([, open, isFromCache], context) => {
  const [user, file] = [await newUser(shared), oneFile('a.txt', 'a')];
  const page = await open(context, user.name);
  await page.goto('/deposit');
  await drop(page, file);
  await interrupt(page);
  await page.reload();
  expect(await textOf(page)).toContain('Unfinished uploads');
  await drop(page, file);
  await press(page, 'Deposit');
  await page.getByText('Version 1 is safe').waitFor();

  expect(await travel(page, -1)).toEqual({ isFromCache });
  await expect.poll(() => textOf(page)).not.toMatch(/Uploading|Unfinished|Pause/);
  if (isFromCache) await page.getByText('Your files have arrived').waitFor();
  await drop(page, file);
  await page.getByText('You have deposited these same files already.').waitFor();
  expect(await page.getByRole('button', { name: 'Deposit', exact: true }).count()).toBe(0);
  expect(await travel(page, 1)).toEqual({ isFromCache });
  await page.getByText('Version 1 is safe').waitFor();
  expect(await depositsOf(user)).toHaveLength(1);
});

test('after a failed deposit, Back does not say that the files have arrived', async (context) => {
  const object = await newObject(shared, { 'x.tsv': 'old' });
  const page = await openPage(context, 'admin');
  await page.goto(`/deposit?object=${object}`);
  await drop(page, oneFile('x.tsv', 'mine'));
  await page.getByText('1 file will be replaced.').waitFor();
  await newObject(shared, { 'x.tsv': 'theirs' }, { object });
  await press(page, 'Deposit');
  await page.getByText('Nothing was changed').first().waitFor();
  expect(await travel(page, -1)).toEqual({ isFromCache: true });
  await page.getByText('That deposit did not go through').waitFor();
  expect(await textOf(page)).not.toContain('have arrived');
});

test('an upload says before it is sent that its folder has been erased, or would be doubled', async (context) => {
  const object = await newObject(shared, { 'sub-01/x.tsv': 'private', 'sub-02/x.tsv': 'other' });
  const page = await openPage(context, 'admin');
  await page.goto(`/deposit?object=${object}&folder=sub-01`);
  await drop(page, oneFile('x.tsv', 'private'));
  await page.getByText('1 file is there already').waitFor();
  await erase(shared, object, ['sub-01']);
  await page.getByRole('button', { name: 'Deposit' }).click();
  await page.getByText(/called “sub-01” has been erased.*no folder “sub-01” now/).waitFor();
  expect(await textsOf(shared, object)).toEqual({ 'sub-02/x.tsv': 'other' });

  await page.goto(`/deposit?object=${object}&folder=sub-02`);
  await drop(page, join(makeTree({ 'sub-02/x.tsv': 'new' }), 'sub-02'));
  await page.getByText('a folder of the same name inside “sub-02”').waitFor();
});

test('an interrupted Add files that is carried on from the Deposit page makes the next version', async (context) => {
  const [user, file] = [await newUser(shared), oneFile('x.tsv', 'new')];
  const object = await newObject(shared, { 'sub-07/x.tsv': 'old' }, { token: user.token, title: 'Study' });
  const page = await openPage(context, user.name);
  await page.goto(`/deposit?object=${object}&folder=sub-07`);
  await drop(page, file);
  await fill(page, { Message: 'Corrected' });
  await interrupt(page);

  await page.goto('/deposit');
  await drop(page, file);
  await page.getByText('It adds them to “Study”, into “sub-07”.').waitFor();
  await page.getByText('1 file will be replaced.').waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await press(page, 'Deposit');
  await page.getByText('is safe in the archive').waitFor();
  expect(await textOf(page)).toContain('Version 2 is safe');
  expect(await textsOf(shared, object)).toEqual({ 'sub-07/x.tsv': 'new' });
  expect((await must(shared, 'GET', `objects/${object}/history`)).items[0].message).toBe('Corrected');
});

test('a dropped folder that is chosen with the picker the second time is carried on, and keeps its name', async (context) => {
  const [user, folder] = [await newUser(shared), join(makeTree({ 'sub-08/eeg/x.tsv': 'x' }), 'sub-08')];
  const object = await newObject(shared, undefined, { token: user.token });
  const page = await openPage(context, user.name);
  await page.goto(`/deposit?object=${object}`);
  await drop(page, folder);
  await interrupt(page);

  await page.goto('/deposit');
  await page.getByLabel('Choose a folder').setInputFiles(folder);
  await press(page, 'Deposit');
  await page.getByText('Version 2 is safe').waitFor();
  expect(await textsOf(shared, object)).toEqual({ 'a.txt': 'a', 'sub-08/eeg/x.tsv': 'x' });
});

test('a second tab, or a reload after the commit, makes no second object', async (context) => {
  const [user, file] = [await newUser(shared), oneFile('a.txt', 'a')];
  const page = await openPage(context, user.name);
  const other = await page.context().newPage();
  for (const tab of [page, other]) {
    await tab.goto('/deposit');
    await drop(tab, file);
    await tab.getByText('1 file, 1 B').waitFor();
  }
  // The commit arrives, and its answer does not.
  await page.route('**/commit', (route) => route.fetch().then(() => route.abort()));
  await page.getByRole('button', { name: 'Deposit' }).click();
  await page.getByText('The connection is lost').waitFor();
  await page.reload();
  await page.unrouteAll({ behavior: 'ignoreErrors' });

  await press(other, 'Deposit');
  await other.getByText('Version 1 is safe').waitFor();
  await drop(page, file);
  await page.getByText('You have deposited these same files already.').waitFor();
  expect(await depositsOf(user)).toHaveLength(1);
  await press(page, 'Deposit them again');
  expect(await depositsOf(user)).toHaveLength(2);
});

test('other files of the same name do not follow an unfinished upload, and its link leads to its folder', async (context) => {
  const user = await newUser(shared);
  const object = await newObject(shared, { 'd/x.tsv': 'old' }, { token: user.token, title: 'Study' });
  const page = await openPage(context, user.name);
  await page.goto(`/deposit?object=${object}&folder=d`);
  await drop(page, oneFile('x.tsv', 'new'));
  await interrupt(page);

  await page.goto('/deposit');
  await drop(page, oneFile('x.tsv', 'of another study'));
  await page.getByText('These files make a new object.').waitFor();
  await press(page, 'Deposit');
  await page.getByText('Version 1 is safe').waitFor();
  await page.goto('/deposit');
  await press(page, 'Carry on: Add to Study');
  expect(await textOf(page)).toContain('into the folder “d” of Study');
  expect(await textsOf(shared, object)).toEqual({ 'd/x.tsv': 'old' });
});

test('an upload that release 0.1.0 has begun in this browser is carried on', async (context) => {
  const user = await newUser(shared);
  const object = await newObject(shared, undefined, { token: user.token });
  const { id } = await must(shared, 'POST', 'ingests', { object }, user);
  const page = await openPage(context, user.name);
  // That release's key for the one path "b", whose letter and closing NUL hash to 98 * 31.
  const key = `wharf-ingest ${user.id} ${JSON.stringify([{ object, unpack: false, bag: false }, 1, 98 * 31])}`;
  await page.evaluate((pair) => localStorage.setItem(...pair), [key, id]);
  await page.goto(`/deposit?object=${object}`);
  await drop(page, oneFile('b', 'b'));
  await press(page, 'Deposit');
  expect(page.url()).toContain(id);
});
