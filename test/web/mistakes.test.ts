// What people do to pages without meaning anything by it, and what pages must not hide from them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { drop, press, textOf, useBrowser } from '../support/browser.js';
import { flipped, verified } from '../support/copies.js';
import { digest, inArchive, inventoryOf, makeTree, shared, uniqueName } from '../support/fixtures.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { fetchTree, textsOf } from '../support/transfers.js';
import { signIn, visitOf } from '../support/visits.js';

const openPage = useBrowser(shared);
const visit = visitOf(shared);

/** Sends one filled-in form, as often as it is called. */
async function formOf(user, path, fields) {
  const { cookie, token } = await signIn(shared, user);
  const form = { token, submission: uniqueName('sent'), ...fields };
  return () => visit(path, { cookie, form });
}

const administrator = () => newUser(shared, { maxRole: 'ADMINISTRATOR' });

test('keeps the name of a folder that is added to an object', async (context) => {
  const user = await newUser(shared);
  const object = await newObject(shared, { 'README.md': 'of the study' }, { token: user.token });
  const page = await openPage(context, user.name);
  await page.goto(`/deposit?object=${object}`);
  await drop(page, makeTree({ 'README.md': 'of the derivatives' }, join(newFolder(), 'derivatives')));
  await page.getByText('derivatives/README.md').waitFor();
  await press(page, 'Deposit');
  await page.getByText('Version 2 is safe').waitFor();
  expect(await textsOf(shared, object)).toEqual({
    'README.md': 'of the study',
    'derivatives/README.md': 'of the derivatives',
  });
});

test('keeps the name of an added folder that is a bag', async (context) => {
  const object = await newObject(shared, { 'README.md': 'of the study' });
  const other = await newObject(shared, { 'README.md': 'of another' });
  const page = await openPage(context, 'admin');
  await page.goto(`/deposit?object=${object}`);
  await drop(page, await fetchTree(shared, other, { format: 'bag' }, join(newFolder(), 'bagged')));
  await page.getByText('bagged/data/README.md').waitFor();
  await press(page, 'Deposit');
  await page.getByText('Version 2 is safe').waitFor();
  expect(await textsOf(shared, object)).toMatchObject({
    'README.md': 'of the study',
    'bagged/data/README.md': 'of another',
  });
});

test('names what was handed back, and deletes it only after a second step', async (context) => {
  const { id, accessPoints } = await must(shared, 'POST', 'ingests', { sharedFolder: true });
  const folder = makeTree({ 'only.txt': 'copy' }, accessPoints.sharedFolder);
  const page = await openPage(context, 'admin');
  await page.goto('/deposit');
  expect(await page.getByRole('button', { name: 'Discard' }).count()).toBe(0);
  await must(shared, 'POST', `operations/${id}/cancel`);
  await expect.poll(async () => (await shared.operation(id)).done).toBe(true);
  await page.reload();
  expect(await textOf(page)).toContain(folder);
  await page.goto(`/operations/${id}`);
  const text = await textOf(page);
  expect([text.includes(folder), text.includes('only.txt'), /Retry|Delete them/.test(text)]).toEqual([
    true,
    true,
    false,
  ]);
  await page.getByText('I do not need them').click();
  await press(page, 'Delete them now');
  expect([await textOf(page), existsSync(folder)]).toEqual([expect.stringContaining('The files are deleted'), false]);
});

const WITH_SECRETS = {
  token: async () => ['/account', { action: 'addToken', label: 'A', expires: '1d' }],
  'reviewer link': async () => [`/objects/${await newObject(shared)}/access`, { action: 'addLink', expires: '30d' }],
  'sign-in link': async () => [`/admin/users/${(await newUser(shared)).name}`, { action: 'invite' }],
  "new user's link": async () => ['/admin/users', { action: 'add', name: uniqueName('new'), maxRole: 'MEMBER' }],
  'node token': async () => ['/admin/environments', { action: 'addToken', name: 'local' }],
};

test.for(Object.keys(WITH_SECRETS))('shows the same %s when its page is reloaded', async (kind) => {
  const send = await formOf(await administrator(), ...(await WITH_SECRETS[kind]()));
  const shown = async () => /<pre class="secret">([^<]+)/.exec(await (await send()).text())[1];
  expect(await shown()).toBe(await shown());
});

test("takes a double click for no conflict, and still reports someone else's change", async () => {
  const user = await administrator();
  const object = await newObject(shared);
  const fields = { action: 'save', revision: '0', title: 'Twice' };
  const save = await formOf(user, `/objects/${object}/describe`, fields);
  expect((await Promise.all([save(), save()])).map(({ status }) => status)).toEqual([303, 303]);
  expect(await must(shared, 'GET', `objects/${object}`)).toMatchObject({ title: 'Twice', revision: 1 });
  const rival = await formOf(await administrator(), `/objects/${object}/describe`, { ...fields, title: 'Other' });
  expect(await (await rival()).text()).toContain('Someone else has changed');
  const afterBack = await formOf(user, `/objects/${object}/describe`, { ...fields, title: 'Thrice' });
  expect(await (await afterBack()).text()).toContain('You have changed this object');
  await must(shared, 'PATCH', `objects/${object}`, { title: 'Theirs' });
  expect([(await rival()).status, (await save()).status]).toEqual([412, 412]);

  const { id } = await must(shared, 'POST', `objects/${object}/links`, {});
  const revoke = await formOf(user, `/objects/${object}/access`, { action: 'revokeLink', link: id });
  expect([(await revoke()).status, (await revoke()).status]).toEqual([303, 303]);
});

test("signs in at a double click on an invitation's button, and at no other use of its link", async () => {
  const { url } = await must(shared, 'POST', `users/${(await newUser(shared)).name}/sign-in-links`);
  async function opened() {
    const [, nonce] = /name="nonce" value="(\w+)"/.exec(await (await visit(url)).text());
    return async () => (await visit(url.replace('invitation', 'link'), { form: { nonce } })).headers.get('set-cookie');
  }
  const [goOn, elsewhere] = [await opened(), await opened()];
  const [first, second] = await Promise.all([goOn(), goOn()]);
  expect([second, await elsewhere()]).toEqual([first, null]);
  expect((await visit('/account', { cookie: first.split(';')[0] })).status).toBe(200);
});

test('takes the repetition of a guarded edit for no conflict', async () => {
  const object = await newObject(shared);
  const edit = async (title) =>
    (await shared.api('PATCH', `objects/${object}`, { json: { title }, headers: { 'if-match': '"0"' } })).http;
  expect([await edit('A'), await edit('A'), await edit('B')]).toEqual([200, 200, 412]);
});

test('shows a file with no good copy on every page that speaks of it', async () => {
  const object = await newObject(shared, { 'a.txt': 'only copy' });
  await publish(shared, object);
  const file = inArchive(shared, object, inventoryOf(shared, object).manifest[digest('only copy')][0]);
  const sound = readFileSync(file);
  writeFileSync(file, flipped(sound));
  onTestFinished(async () => {
    writeFileSync(file, sound);
    await verified(shared, object);
  });
  const { id } = await verified(shared, object);
  const { cookie } = await signIn(shared, await administrator());
  const textAt = async (path, options = { cookie }) => (await visit(path, options)).text();
  for (const path of [`/operations/${id}`, '/operations', '/admin', '/admin/failures'])
    expect(await textAt(path), path).toContain('1 problem not repaired');
  expect(await textAt(`/operations/${id}`)).not.toContain('>Done<');
  expect(await textAt(`/objects/${object}`, {})).toContain('damaged and have no good copy');
  const path = `objects/${object}/content/a.txt`;
  expect(await textAt(path, {})).toMatch(/<h1>Damaged in the archive.*could not repair/s);
  const ofJava = { accept: 'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2' };
  expect((await shared.api('GET', path, { headers: ofJava })).code).toBe('archive-damaged');
});
