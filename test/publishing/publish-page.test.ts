import { expect, test } from 'vitest';
import { fill, flawsOf, press, textOf, useBrowser } from '../support/browser.js';
import { shared } from '../support/fixtures.js';
import { ingest, must, newObject, newUser, publish } from '../support/people.js';
import { read, reopen, snapshotsOf } from './scenes.js';

const openPage = useBrowser(shared);
const user = await newUser(shared);
const { token } = user;

test('the Publish page presets the terms that the object has, and says when they change', async (context) => {
  const object = await newObject(shared, undefined, { token });
  const embargo = '2999-01-01T12:00:00.000Z';
  await publish(shared, object, { audience: 'USERS', embargo });
  const page = await openPage(context, user.name);
  await page.goto(`/objects/${object}/publish`);
  const presetOf = (label) => page.getByLabel(label).inputValue();
  expect([await presetOf('Who may read it'), await presetOf('Hold the files back until')]).toEqual([
    'USERS',
    '2999-01-01',
  ]);
  await press(page, 'Show what that releases');
  expect(await textOf(page)).not.toContain('change of terms');
  await press(page, 'Publish now');
  await page.getByText('Its identifier is').waitFor();
  expect(await snapshotsOf(object)).toMatchObject([{ audience: 'USERS', embargoedUntil: embargo }]);

  await reopen(object);
  await page.goto(`/objects/${object}/publish`);
  await fill(page, { 'Who may read it': 'WORLD', 'End the embargo, and open the files at once': true });
  await press(page, 'Show what that releases');
  expect(await textOf(page)).toMatch(/opens to everyone.*open at once.*a change of terms/s);
  await press(page, 'Publish now');
  await expect.poll(() => read(`objects/${object}/content/a.txt`)).toBe('a');
});

test('the Publish page asks before it releases a view that is out of date', async (context) => {
  const object = await newObject(shared, { 'a.csv': 'old', secret: 's' }, { token, license: 'MIT' });
  const rule = { name: 'public', filter: { include: ['*.csv'] } };
  await shared.settled((await must(shared, 'POST', `objects/${object}/views`, rule)).id);
  await ingest(shared, { 'a.csv': 'fixed' }, { object });
  const page = await openPage(context, user.name);
  await page.goto(`/objects/${object}/publish`);
  await press(page, 'Publish now');
  expect(await textOf(page)).toMatch(/Nothing was published.*a\.csv was changed/s);
  expect(await flawsOf(page)).toEqual([]);
  await fill(page, { 'Bring the released views up to date': true });
  await press(page, 'Show what that releases');
  await press(page, 'Publish now');
  await expect.poll(() => read(`objects/${object}/content/a.csv`)).toBe('fixed');
});

test('after Back, the Publish page shows the terms on which its button publishes', async (context) => {
  const object = await newObject(shared, undefined, { token, license: 'MIT' });
  const page = await openPage(context, user.name);
  await page.goto(`/objects/${object}/publish`);
  await fill(page, { 'Who may read it': 'USERS' });
  await press(page, 'Show what that releases');
  await page.goBack();
  expect(await textOf(page)).toContain('This releases it to everyone');
  expect(await page.getByLabel('Who may read it').inputValue()).toBe('WORLD');
});
