import { join } from 'node:path';
import { expect, test } from 'vitest';
import { edit } from '../../objects/changing/changes.js';
import { fill, flawsOf, press, textOf, useBrowser } from '../../support/browser.js';
import { REASON } from '../../support/erasures.js';
import { shared } from '../../support/fixtures.js';
import { must, newObject, newUser, publish } from '../../support/people.js';
import { textsOf } from '../../support/transfers.js';

const openPage = useBrowser(shared);
const UNDERSTOOD = 'I know that this cannot be undone';

async function look(page, name) {
  const folder = process.env.WHARF_TEST_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `erase-${name}.png`), fullPage: true });
  await page.setViewportSize({ width: 360, height: 700 });
  expect(await flawsOf(page), name).toEqual([]);
  await page.setViewportSize({ width: 1280, height: 700 });
}

test('a manager mistypes a path, sees what would go, and erases it', async (context) => {
  const manager = await newUser(shared);
  const odd = 'sub-01/<b>#1 & "2"?.txt';
  const files = { [encodeURIComponent(odd)]: 'private', 'sub-01/same': 'same', 'sub-02/same': 'same', other: 'other' };
  const object = await newObject(shared, files, { token: manager.token, title: 'Walking study' });
  await newObject(shared, { copy: 'private' }, { token: manager.token, title: 'A <copy>' });
  const page = await openPage(context, manager.name);
  await page.goto(`/objects/${object}/access`);
  await press(page, 'erase them');
  await fill(page, { 'Files and folders': 'sub-1' });
  await press(page, 'Show what would go');
  expect(await page.getByRole('alert').innerText()).toContain('has a file or folder "sub-1"');
  await look(page, 'choosing');
  await fill(page, { 'Files and folders': 'sub-01/\n' });
  await press(page, 'Show what would go');
  for (const said of [odd, 'sub-02/same', 'A <copy> (has the same bytes)']) expect(await textOf(page)).toContain(said);
  await look(page, 'confirming');

  await fill(page, { Reason: REASON });
  await press(page, 'Erase these files');
  expect(await page.getByRole('alert').innerText()).toContain('Nothing is erased yet');
  await fill(page, { [UNDERSTOOD]: true });
  await press(page, 'Erase these files');
  await page.getByText('2 files are erased from the archive and all of its copies.').waitFor();
  await look(page, 'done');
  expect(await textsOf(shared, object)).toEqual({ 'sub-02/same': 'same', other: 'other' });
  await page.goto(`/objects/${object}/erase?path=sub-01`);
  expect(await page.getByRole('alert').innerText()).toContain('No version of');
  expect((await must(shared, 'GET', `objects/${object}`)).erasures).toMatchObject([{ reason: REASON, files: 2 }]);
});

test('what is published takes an administrator, and the snapshot then says what it has lost', async (context) => {
  const manager = await newUser(shared);
  const object = await newObject(shared, { a: 'a', b: 'b' }, { token: manager.token });
  await publish(shared, object, { token: manager.token });
  const [own, admin] = [await openPage(context, manager.name), await openPage(context, 'admin')];
  await own.goto(`/objects/${object}/erase?path=a`);
  expect(await textOf(own)).toContain('only an administrator may erase it');
  await admin.goto(own.url());
  await fill(admin, { Reason: REASON, [UNDERSTOOD]: true });
  await press(admin, 'Erase these files');
  await admin.getByText('and all of its copies').waitFor();
  await own.goto(`/objects/${object}?snapshot=1`);
  expect(await textOf(own)).toContain(`: ${REASON}`);
  await look(own, 'snapshot');
  const { items } = await must(shared, 'GET', `objects/${object}/history`, undefined, { token: null });
  expect(items[0].story.at(-1)).toMatch(/^Afterwards, 1 file was erased/);

  await admin.goto(`/objects/${object}/erase`);
  await press(admin, 'Erase the whole object instead');
  await look(admin, 'whole');
  await fill(admin, { Reason: REASON, [UNDERSTOOD]: true });
  await press(admin, 'Erase the whole object');
  await admin.getByText('The object is erased').waitFor();
  expect((await own.reload()).status()).toBe(410);
  await look(own, 'tombstone');
});

test('a stale preview erases nothing that it has not shown, nor what has been published since', async (context) => {
  const object = await newObject(shared, { 'sub-01/x': 'withdrawn', 'sub-02/x': 'staying' });
  const page = await openPage(context, 'admin');
  await page.goto(`/objects/${object}/erase?path=sub-01`);
  await edit(object, { move: [{ from: 'sub-01', to: 'excluded' }] });
  await edit(object, { move: [{ from: 'sub-02', to: 'sub-01' }] });
  async function expectRefused(shownNow) {
    await fill(page, { Reason: REASON, [UNDERSTOOD]: true });
    await press(page, 'Erase these files');
    expect(await page.getByRole('alert').innerText()).toContain('has changed since you saw what would go');
    expect(await textOf(page)).toContain(shownNow);
  }
  await expectRefused('sub-02');
  await publish(shared, object);
  await expectRefused('Snapshot 1');
  expect(await textsOf(shared, object)).toEqual({ 'excluded/x': 'withdrawn', 'sub-01/x': 'staying' });
  await page.goto(`/objects/${object}/erase?path=sub-02`);
  expect(await textOf(page)).toMatch(/destroys no content.*give these names:\s+sub-01\/x/s);
});
