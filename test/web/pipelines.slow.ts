// Starting and following pipelines in a browser. With WHARF_TEST_SCREENSHOTS=FOLDER it leaves pictures there.
import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkPage, fill, press, textOf, travel, useBrowser } from '../support/browser.js';
import { ownStack } from '../support/fixtures.js';
import { must, newGroup, newObject, newUser } from '../support/people.js';
import { gatherer, subjects, watchedApp, yamlFile } from '../tasks/pipelines/support.js';

const stack = ownStack();
const openPage = useBrowser(stack);
const PHONE = { viewport: { width: 360, height: 700 } };

const yamlOf = (app, total) => `parameters:
  threshold: { type: number, minimum: 0, default: 0.5, description: The least amplitude that counts }
steps:
  per-subject: { app: ${app}, each: "sub-*/", settings: { threshold: "\${threshold}" } }
  summary: { app: ${total}, after: per-subject }
`;

test('a pipeline is registered, started from its form, watched as it fills in, and retried', async (context) => {
  const [{ app, flag, runs }, user] = [await watchedApp(stack), await newUser(stack)];
  const group = await newGroup(stack, [[user, 'MEMBER']]);
  const object = await newObject(stack, subjects(), { group: group.name });
  for (const name of ['fail-sub-2', 'hold-sub-3']) writeFileSync(flag(name), '');
  const page = await openPage(context, user.name, PHONE);
  await page.goto('/apps');
  await page.getByText('Register a pipeline').click();
  await fill(page, { 'Pipeline file': yamlFile(yamlOf(app, await gatherer(stack))) });
  await press(page, 'Register the pipeline');
  await checkPage(page, 'register-refused');
  await fill(page, { 'Its name, unless the file says': 'events', 'Its version, unless the file says': '1' });
  await press(page, 'Register the pipeline');

  await page.goto(`/objects/${object}`);
  for (const name of ['Run an app', 'A pipeline', 'events 1']) await press(page, name);
  await fill(page, { threshold: '0,7' });
  await press(page, 'Run');
  expect(await page.getByLabel('threshold').getAttribute('aria-invalid')).toBe('true');
  await checkPage(page, 'parameter-refused');
  await fill(page, { threshold: '0.7' });
  await press(page, 'Show what would run');
  expect([await page.getByLabel('What would run').innerText(), runs()]).toEqual([
    expect.stringContaining('Would run 3 items'),
    [],
  ]);
  await checkPage(page, 'preview');
  await press(page, 'Run');
  const address = page.url();
  await travel(page, -1);
  await press(page, 'Run');
  expect(page.url()).toBe(address);

  const graph = page.getByLabel('The steps as a graph');
  await graph.getByRole('link', { name: /per-subject.*1 of 3 done, 1 running, 1 failed/ }).waitFor();
  await checkPage(page, 'running');
  await page.getByRole('link', { name: 'Log of sub-2' }).focus();
  rmSync(flag('hold-sub-3'));
  await page.getByRole('button', { name: 'Give up' }).waitFor();
  await checkPage(page, 'failed');
  await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
  expect(await page.getByLabel("The item's log").innerText()).toContain('cannot read sub-2');

  rmSync(flag('fail-sub-2'));
  await press(page, 'Its pipeline');
  await press(page, 'Retry');
  await page.getByText('All steps are done').waitFor();
  expect(runs()).toEqual(['sub-1', 'sub-2', 'sub-2', 'sub-3']);
  await press(page, 'Open the result');
  expect(await textOf(page)).toMatch(new RegExp(`${group.name}[^]*threshold = 0.7`));
});

test('without script, a file is corrected, run and cancelled, and a manager makes a rule of it', async (context) => {
  const { app, flag } = await watchedApp(stack);
  const [text, object] = [yamlOf(app, await gatherer(stack)), await newObject(stack, subjects(1))];
  writeFileSync(flag('hold-sub-1'), '');
  const page = await openPage(context, 'admin', { javaScriptEnabled: false });
  await page.goto(`/run/file?object=${object}`);
  await fill(page, { 'Pipeline file': yamlFile(text.replace('after', 'aftr')) });
  await press(page, 'Run');
  expect(await textOf(page)).toContain('Line 5: summary:');
  await fill(page, { 'Or its text': (await page.getByLabel('Or its text').inputValue()).replace('aftr', 'after') });
  await press(page, 'Run');
  await fill(page, { threshold: '2' });
  await press(page, 'Run');
  await press(page, 'Cancel');
  expect(await stack.settled(page.url().split('/').at(-1))).toMatchObject({
    state: 'CANCELLED',
    parameters: { threshold: '2' },
  });

  await stack.wharf('pipeline', 'add', yamlFile(`name: nightly\nversion: 1\n${text}`));
  const { name } = await newGroup(stack);
  await page.goto(`/groups/${name}`);
  await page.getByText('Run a pipeline on each deposit').click();
  await fill(page, { Pipeline: 'nightly@1' });
  await press(page, 'Choose');
  await fill(page, { Pattern: '**/*.txt', threshold: '3' });
  await press(page, 'Add a rule for nightly');
  expect(await textOf(page)).toMatch(/The pipeline nightly@1\s+with threshold=3/);
  expect((await must(stack, 'GET', `groups/${name}/rules`)).items).toMatchObject([{ pattern: '**/*.txt' }]);
});
