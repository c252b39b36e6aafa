// Running an app from its form in a browser.
import { beforeEach, expect, test } from 'vitest';
import { checkPage, fill, press, textOf, travel, useBrowser } from '../support/browser.js';
import { shared } from '../support/fixtures.js';
import { must, newGroup, newObject } from '../support/people.js';
import { textsOf } from '../support/transfers.js';
import { describedApp } from '../tasks/apps/support.js';

const openPage = useBrowser(shared);
const app = await describedApp(shared);
const other = await describedApp(shared, { yaml: 'parameters: { rounds: { type: integer } }' });
const tides = await newObject(shared, { 'tides.csv': '1' }, { title: 'Tidal gauges' });
await newObject(shared, { 'rain.csv': '2' }, { title: 'Rainfall' });

beforeEach(() => expect.poll(async () => (await must(shared, 'GET', 'search?q=tidal')).total).toBe(1));

async function outputOf(page) {
  return textsOf(shared, (await shared.settled(page.url().split('/').at(-1))).object);
}

test('an app is run from its form, fails, and is changed and run again', async (context) => {
  const page = await openPage(context, 'admin', { viewport: { width: 360, height: 700 } });
  await page.goto('/run');
  await fill(page, { 'Title of the output': 'Typed first', App: `${app}@1` });
  await page.getByText('<b>Writes</b> one file.').waitFor();
  await fill(page, { threshold: '-1', method: 'median', 'Search for an object': 'tida' });
  await page.getByText('Found 1 object.').waitFor();
  await page.getByLabel('Search for an object').press('Enter');
  await fill(page, { 'Tidal gauges, version 1': true, 'Search for an object': 'nothing like it' });
  await page.getByText('Nothing was found.').waitFor();
  await press(page, 'Run');
  expect(await textOf(page)).toContain('This must be at least 0.');
  expect(await page.getByLabel('Tidal gauges').getAttribute('autocomplete')).toBe('off');
  await checkPage(page, 'app-form');

  await fill(page, { threshold: '13' });
  await Promise.all([page.waitForEvent('load'), page.getByLabel('threshold').press('Enter')]);
  await page.getByText('run.sh ended with exit code 1').waitFor();
  await describedApp(shared, { name: app, version: '2' });
  await press(page, 'Change and run again');
  await press(page, 'Use the newest versions');
  await travel(page, -1);
  await expect.poll(() => page.getByLabel('App', { exact: true }).inputValue()).toBe(`${app}@1`);
  await checkPage(page, 'app-again');
  await press(page, 'Use the newest versions');
  expect(await page.getByLabel('threshold').inputValue()).toBe('13');
  await fill(page, { threshold: '2' });
  await press(page, 'Run');
  expect(await outputOf(page)).toEqual({ seen: '2|none|false|median|', 'tides.csv': '1' });
  const { recipe, object } = await shared.operation(page.url().split('/').at(-1));
  expect(recipe).toMatchObject({ app: { version: '2' }, inputs: [{ object: tides }], defaulted: ['label', 'exact'] });
  expect(await must(shared, 'GET', `objects/${object}`)).toMatchObject({ title: 'Typed first' });
});

test("without scripts, another app's parameters are shown before anything starts", async (context) => {
  const page = await openPage(context, 'admin', { javaScriptEnabled: false });
  await page.goto(`/run?app=${app}@1`);
  await fill(page, { threshold: '7', 'Search for an object': 'tidal' });
  await press(page, 'Search');
  expect(await page.getByLabel('threshold').inputValue()).toBe('7');
  await fill(page, { 'Tidal gauges, version 1': true, App: `${other}@1` });
  await press(page, 'Run');
  expect(await textOf(page)).toContain('Nothing has started yet.');
  await fill(page, { rounds: '3' });
  await press(page, 'Run');
  expect((await shared.operation(page.url().split('/').at(-1))).recipe.settings).toEqual({ rounds: '3' });
});

test("a rule gets its app's parameters, and an app is retired and brought back", async (context) => {
  const [page, group] = [await openPage(context, 'admin'), await newGroup(shared)];
  await page.goto(`/groups/${group.name}`);
  await page.getByText('Add a rule').click();
  await fill(page, { Pattern: '*.csv', App: `${other}@1`, rounds: '4' });
  await press(page, 'Add the rule');
  expect(await textOf(page)).toContain('with rounds=4');

  await page.goto('/apps');
  await press(page, `Retire: ${other} 1`);
  await checkPage(page, 'apps-retired');
  expect(await must(shared, 'GET', `apps/${other}`)).toHaveProperty('retired');
  await press(page, `Bring back: ${other} 1`);
  expect(await must(shared, 'GET', `apps/${other}`)).not.toHaveProperty('retired');
});
