// What the journey does not reach: interrupted uploads, and the other forms, which have to work without script.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { keyIn, keysOf, s3Of } from '../s3/support.js';
import { drop, fill, press, textOf, useBrowser } from '../support/browser.js';
import { addApp, addPausedApp, deposit, digest, makeTree, ownStack } from '../support/fixtures.js';
import { succeeds } from '../support/outside.js';
import { must, newGroup, newObject, newUser, publish } from '../support/people.js';
import { newFolder } from '../support/stack.js';

vi.setConfig({ testTimeout: 400_000 });
const stack = ownStack();
const openPage = useBrowser(stack);
const NO_SCRIPT = { javaScriptEnabled: false };
const get = (path, options) => must(stack, 'GET', path, undefined, options);

/** Opens the folded form with that title, if one is given, fills it in and sends it. */
async function submit(page, folded, values, button) {
  const scope = folded ? page.locator('details', { has: page.locator('summary', { hasText: folded }) }) : page;
  if (folded && (await scope.getAttribute('open')) === null) await scope.locator('summary').click();
  await fill(scope, values);
  await press(scope, button);
  expect(await page.getByRole('alert').allInnerTexts()).toEqual([]);
}

test('wharf up prints a link that signs the administrator in', async (context) => {
  const page = await openPage(context);
  await page.goto(/^Sign in, once +(\S+)$/m.exec(stack.output)[1]);
  await press(page, 'Administer');
  expect(await textOf(page)).toContain('There is no replica');
});

test('an upload waits out a lost connection, carries on after a reload, and sends nothing that has arrived', async (context) => {
  const files = {
    'large.bin': randomBytes(70 * 2 ** 20),
    ...Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`small/${index}.txt`, `${index}`])),
  };
  const folder = makeTree(files);
  const page = await openPage(context, 'admin');
  const [offsets, batches] = [[], []];
  page.on('response', (response) => {
    const request = response.request();
    if (request.url().endsWith('/batches')) batches.push(response.status());
    if (request.method() === 'PATCH') offsets.push(request.headers()['upload-offset'] / 2 ** 20);
  });
  let reach = 32;
  await page.route('**/uploads/*', (route) =>
    route.request().headers()['upload-offset'] >= reach * 2 ** 20 ? route.abort() : route.continue(),
  );

  await page.goto('/deposit');
  await drop(page, folder);
  await page.getByRole('button', { name: 'Deposit' }).click();
  await page.getByText('The connection is lost').waitFor();
  reach = 64;
  await expect.poll(() => [offsets, batches]).toEqual([[0, 32], [200]]);

  await page.reload();
  expect(await textOf(page)).toContain('Unfinished uploads');
  reach = 99;
  await drop(page, folder);
  await press(page, 'Deposit');
  await press(page, 'Open the object');
  expect([offsets, batches]).toEqual([[0, 32, 64], [200]]);
  const { files: stored } = await stack.wharf('ls', page.url().split('/').at(-1));
  expect(Object.fromEntries(stored.map(({ path, sha256 }) => [path, sha256]))).toEqual(
    Object.fromEntries(Object.entries(files).map(([path, bytes]) => [path, digest(bytes)])),
  );

  await press(page, 'Add files');
  await page.getByLabel('Choose files').setInputFiles(join(makeTree({ 'more.txt': 'more' }), 'more.txt'));
  await press(page, 'Deposit');
  await page.getByText('Version 2 is safe in the archive.').waitFor();
});

test('a large upload can be paused, and says why the server or the disk refuses it', async (context) => {
  const folder = makeTree({ 'größe.bin': randomBytes(5 * 2 ** 20) });
  const page = await openPage(context, 'admin');
  const click = (name) => page.getByRole('button', { name }).click();
  const refuse = (route) => route.fulfill({ status: 403, json: { code: 'forbidden', detail: 'Not today.' } });
  await page.goto('/deposit');
  await drop(page, folder);

  await page.route('**/uploads/*', () => undefined);
  await Promise.all([page.waitForRequest('**/uploads/*'), click('Deposit')]);
  await click('Pause');
  await page.getByText('Paused. What has arrived is kept.').waitFor();

  await page.route('**/uploads/*', refuse);
  await click('Carry on');
  await page.getByText('Not today.').waitFor();

  await page.route('**/uploads/*', (route) => route.abort());
  await click('Carry on');
  await page.getByText('The connection is lost').waitFor();
  writeFileSync(join(folder, 'größe.bin'), randomBytes(6 * 2 ** 20));
  await page.getByText('“größe.bin” cannot be read').waitFor();

  await page.unrouteAll({ behavior: 'ignoreErrors' });
  await click('Clear');
  await drop(page, folder);
  await press(page, 'Carry on');
  await press(page, 'Open the object');
  const { files } = await stack.wharf('ls', page.url().split('/').at(-1));
  expect(files).toMatchObject([{ path: 'größe.bin', size: 6 * 2 ** 20 }]);
});

test('a running task shows its phase and log by itself, and can be cancelled and retried', async (context) => {
  const [app, input] = [await addPausedApp(stack), await deposit(stack, { in: 'input\n' })];
  const page = await openPage(context, 'admin');
  await page.goto(`/run?object=${input}&app=${app.name}@1`);
  await press(page, 'Run');
  await page.getByLabel("The task's log").getByText('started').waitFor();
  expect(await page.locator('[aria-current="step"]').innerText()).toContain('Processing');
  await press(page, 'Cancel');
  await press(page, 'Retry');
  await expect.poll(app.starts).toHaveLength(2);
  app.finish();
  await page.getByText('The output is stored.').waitFor();
});

test('a curator rejects and then approves a publication from the queue', async (context) => {
  const [owner, curator] = [await newUser(stack), await newUser(stack, { maxRole: 'CURATOR' })];
  const group = await newGroup(stack, [
    [owner, 'MANAGER'],
    [curator, 'CURATOR'],
  ]);
  const page = await openPage(context, curator.name, NO_SCRIPT);
  await page.goto(`/groups/${group.name}`);
  await submit(page, 'Settings', { "Publications need a curator's approval": true }, 'Save');
  const object = await newObject(stack, undefined, { group: group.name, token: owner.token, title: 'Tides' });
  for (const [Decision, state] of [
    ['reject', 'open'],
    ['approve', 'closed'],
  ]) {
    const { summary } = await publish(stack, object, { token: owner.token });
    await page.goto('/reviews');
    await submit(page, null, { Decision, Comment: 'Say where.' }, `Send the decision: ${summary}`);
    await expect.poll(async () => (await get(`objects/${object}`)).state).toBe(state);
  }
  await expect.poll(async () => (await stack.api('GET', `objects/${object}`, { token: null })).http).toBe(200);
});

test('nothing is saved or published over a change that the page has not shown', async (context) => {
  const object = await newObject(stack);
  const page = await openPage(context, 'admin', NO_SCRIPT);
  await page.goto(`/objects/${object}/describe`);
  const colleague = await newUser(stack, { maxRole: 'ADMINISTRATOR' });
  await must(stack, 'PATCH', `objects/${object}`, { title: 'Theirs' }, { token: colleague.token });
  await fill(page, { Title: 'Mine', Licence: 'CC0-1.0' });
  await press(page, 'More creators');
  await fill(page, { 'Name of creator 5': 'Example Laboratory' });
  await press(page, 'Save');
  expect(await page.getByRole('alert').innerText()).toContain('Someone else');
  expect((await get(`objects/${object}`)).title).toBe('Theirs');
  await press(page, 'Save');
  expect((await get(`objects/${object}`)).metadata).toMatchObject({
    title: 'Mine',
    creators: [{}, { name: 'Example Laboratory' }],
  });

  await press(page, 'Publish');
  await newObject(stack, { 'secret.txt': 's' }, { object });
  await press(page, 'Publish now');
  expect(await textOf(page)).toMatch(/nothing was published.*secret\.txt/s);
  expect((await get(`objects/${object}`)).snapshots).toEqual([]);
});

test('a manager arranges, lends, deletes and restores an object', async (context) => {
  const user = await newUser(stack);
  const [object, member] = [
    await newObject(stack, undefined, { token: user.token, title: 'Edition' }),
    await newObject(stack, undefined, { token: user.token }),
  ];
  const page = await openPage(context, user.name, NO_SCRIPT);
  await page.goto('/browse');
  await submit(page, 'Add a study', { Title: 'Coasts' }, 'Add the study');
  await submit(page, 'Add an investigation', { Title: 'Autumn' }, 'Add the investigation');
  await submit(page, 'Edit', { Start: '2026-09-01' }, 'Save');
  await page.goto(`/objects/${object}/describe`);
  await submit(page, 'Place it', { Investigation: 'Autumn' }, 'Place');
  await submit(
    page,
    'Make it a collection',
    { 'Objects to add': `${stack.credentials.url}/objects/${member}` },
    'Add the members',
  );
  const record = (await (await stack.fetch(`objects/${object}/datacite?format=xml`)).text()).replace(
    'Edition',
    'Édition',
  );
  await submit(
    page,
    'Import a DataCite record',
    { 'DataCite XML or JSON': { name: 'r.xml', mimeType: 'text/xml', buffer: Buffer.from(record) } },
    'Replace the description',
  );
  expect(await get(`investigations/${(await get(`objects/${object}`)).investigation}`)).toMatchObject({
    title: 'Autumn',
    startDate: '2026-09-01',
  });
  expect((await get('objects?collections=true', user)).items).toMatchObject([{ id: object, title: 'Édition' }]);

  await press(page, 'Access');
  await submit(page, null, { 'Hide the creators': true }, 'Make a reviewer link');
  const link = await page.locator('.secret').innerText();
  const asReviewer = () => fetch(link, { headers: { accept: 'text/html' } });
  const shown = await (await asReviewer()).text();
  expect([shown.includes('Édition'), shown.includes(user.name)]).toEqual([true, false]);
  await submit(page, null, {}, 'Revoke: the link to version 1');
  expect((await asReviewer()).ok).toBe(false);
  await submit(page, 'Delete this object', {}, 'Delete');
  expect((await stack.api('GET', `objects/${object}`)).http).toBe(404);
  await submit(page, null, {}, 'Restore: Édition');
  expect((await stack.api('GET', `objects/${object}`)).http).toBe(200);
});

test('an administrator sets up a unit, a user and a group; the user takes a password and a token', async (context) => {
  const page = await openPage(context, 'admin', NO_SCRIPT);
  await page.goto('/admin/units');
  await submit(page, 'Add an organisation', { 'Short name': 'institute' }, 'Add the organisation');
  await submit(page, 'Add a unit', { Organisation: 'institute', 'Short name': 'geo', Quota: '2 TiB' }, 'Add the unit');
  await press(page, 'institute/geo');
  await submit(page, null, { 'Full name': 'Geosciences' }, 'Save');
  expect(await get('units/institute/geo')).toMatchObject({ title: 'Geosciences', quota: 2 ** 41 });
  await press(page, 'Users');
  await submit(
    page,
    'Add a user',
    { 'User name': 'newcomer', 'Home unit': 'institute/geo' },
    'Add, and make a sign-in link',
  );
  const invitation = await page.locator('.secret').innerText();
  await page.goto('/groups');
  await submit(page, 'Add a group', { Name: 'rocks', Unit: 'institute/geo' }, 'Add the group');

  const theirs = await openPage(context, undefined, NO_SCRIPT);
  await theirs.goto(invitation);
  expect(await textOf(theirs)).toContain('signs you in once');
  await press(theirs, 'Go on');
  await press(theirs, 'Groups');
  await submit(theirs, null, {}, 'Ask to join: rocks');
  await page.reload();
  await submit(page, null, {}, 'Accept: newcomer');
  await press(theirs, 'newcomer');
  await submit(theirs, 'Set a password', { 'New password': 'a long enough password' }, 'Set the password');
  await must(stack, 'POST', 'sign-in', { user: 'newcomer', password: 'a long enough password' }, { token: null });
  await submit(theirs, null, { 'What it is for': 'Laptop' }, 'Make a token');
  const token = await theirs.locator('.secret').innerText();
  const object = await newObject(stack, undefined, { token, group: 'rocks' });
  expect((await get('objects?unit=institute/geo')).items).toMatchObject([{ id: object }]);
  await submit(theirs, null, {}, 'Revoke: Laptop');
  expect((await stack.api('GET', 'me', { token })).http).toBe(401);
  await theirs.goto('/account#s3');
  await submit(theirs, null, { 'Where you will use it': 'Notebook' }, 'Make an S3 key');
  expect((await theirs.locator('.secret').boundingBox()).y).toBeGreaterThan(0);
  const s3 = s3Of(stack, keyIn(await theirs.locator('.secret').innerText()));
  expect(await keysOf(s3, object)).toEqual([`${object}/a.txt`]);
  await submit(theirs, null, {}, 'Revoke: Notebook');
  await expect(keysOf(s3, object)).rejects.toMatchObject({ name: 'InvalidAccessKeyId' });
});

test('an administrator manages apps, environments and rules', async (context) => {
  const page = await openPage(context, 'admin', NO_SCRIPT);
  const folder = makeTree({ 'run.sh': '#!/bin/sh\n' });
  await succeeds(['python3', '-m', 'zipfile', '-c', 'app.zip', 'run.sh'], { cwd: folder });
  await page.goto('/apps');
  await submit(page, 'Register an app', { Package: join(folder, 'app.zip'), Name: 'idle', Version: '2' }, 'Register');
  await press(page, 'Environments');
  await submit(page, 'Add a property', { Name: 'gpu' }, 'Add the property');
  await submit(
    page,
    'Add an environment',
    { Name: 'boxes', 'Memory for a task, such as 4 GiB': '1 GiB' },
    'Add the environment',
  );
  const card = page.locator('section', { hasText: 'boxes' });
  await fill(card, { 'Tasks at once (0 pauses it)': '7', gpu: true });
  await submit(page, null, {}, 'Save: boxes');
  expect(await get('environments/boxes')).toMatchObject({
    parallel: 7,
    properties: ['gpu'],
    limits: { memory: 2 ** 30 },
  });
  await submit(page, null, {}, 'Make a node token: boxes');
  await get('node', { token: /WHARF_TOKEN=(\S+)/.exec(await textOf(page))[1] });
  await submit(page, null, {}, 'Remove: boxes');

  await press(page, 'Rules');
  await submit(
    page,
    'Add an open-access rule',
    { 'Its name matches, as with README*': 'OPEN*' },
    'Open these files to everyone',
  );
  await submit(page, null, { 'Host, which every user can then read through this server': 'data.example.org' }, 'Allow');
  await submit(page, 'Add a webhook', { Address: `${stack.credentials.url}/none`, Deaccession: true }, 'Add');
  expect([(await get('open-rules')).rules, (await get('hosts')).hosts]).toMatchObject([
    [{ pattern: 'OPEN*' }],
    ['data.example.org'],
  ]);
  expect((await get('subscriptions')).items).toContainEqual(expect.objectContaining({ types: ['DEACCESSION'] }));
  const group = await newGroup(stack);
  await page.goto(`/groups/${group.name}`);
  await submit(page, 'Add a rule', { Pattern: '**/*.csv', App: 'idle@2' }, 'Add the rule');
  expect((await get(`groups/${group.name}/rules`)).items).toMatchObject([{ pattern: '**/*.csv' }]);
});

test('an administrator runs and pauses a schedule, and retries a failure', async (context) => {
  const mended = join(newFolder(), 'mended');
  const failed = await stack.attempt(['run', await addApp(stack, `test -e '${mended}'`), await newObject(stack)]);
  const page = await openPage(context, 'admin', NO_SCRIPT);
  await page.goto('/admin/schedules');
  await submit(page, null, {}, 'Run now: fixity');
  await expect.poll(async () => (await get('storage')).verified.week).toBeGreaterThan(0);
  await submit(page, null, {}, 'Pause: fixity');
  expect((await get('schedules')).items).toMatchObject([
    { name: 'fixity', paused: true, nextRunAt: null },
    { name: 'purge', paused: false },
    { name: 'sweep', paused: false },
  ]);

  expect((await get('operations?failed=true')).items.map(({ state }) => state)).not.toContain('SUCCESSFUL');
  writeFileSync(mended, '');
  await press(page, 'Failures');
  await submit(page, null, {}, `Retry: ${failed.summary}`);
  expect(await stack.settled(failed.id)).toMatchObject({ state: 'SUCCESSFUL' });
});

test('the form keeps what it does not show, also of a creator whose name is corrected', async (context) => {
  const affiliation = [
    { name: 'Example Institute', affiliationIdentifier: 'https://ror.example/1' },
    { name: 'Another' },
  ];
  const creator = { name: 'Example Labratory', nameType: 'Organizational', affiliation };
  const metadata = { title: 'Sea\nice', keywords: ['thin\nice'], creators: [creator], version: '2b' };
  const object = await newObject(stack, undefined, metadata);
  const page = await openPage(context, 'admin', NO_SCRIPT);
  await page.goto(`/objects/${object}/describe`);
  await submit(page, null, { 'Name of creator 1': 'Example Laboratory' }, 'Save');
  expect((await get(`objects/${object}`)).metadata).toEqual({
    ...metadata,
    creators: [{ ...creator, name: 'Example Laboratory' }],
  });
});

test('an app runs on the version that was looked at, with its arguments as they were typed', async (context) => {
  const [app, object] = [await addApp(stack, 'true'), await newObject(stack)];
  await newObject(stack, { b: 'b' }, { object });
  const page = await openPage(context, 'admin', NO_SCRIPT);
  await page.goto(`/objects/${object}?version=1`);
  await press(page, 'Run an app');
  await submit(page, null, { App: `${app}@1`, Arguments: '-d\n \n\nlast\n' }, 'Run');
  expect((await stack.settled(page.url().split('/').at(-1))).recipe).toMatchObject({
    arguments: ['-d', ' ', '', 'last'],
    inputs: [{ object, version: 1 }],
  });
});

test('a second file of the same name is refused, and does not replace the first', async (context) => {
  const page = await openPage(context, 'admin');
  await page.goto('/deposit');
  await drop(page, join(makeTree({ 'data.csv': 'one' }), 'data.csv'));
  await page.getByText('1 file, 3 B').waitFor();
  await drop(page, join(makeTree({ 'data.csv': 'another' }), 'data.csv'));
  expect(await page.getByRole('alert').innerText()).toContain('Another “data.csv” is chosen already');
  expect(await textOf(page)).toContain('1 file, 3 B');
});
