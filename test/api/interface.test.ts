import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { EVERYDAY } from '../../cli/commands/index.js';
import { deposit, makeTree, shared } from '../support/fixtures.js';
import { newFolder } from '../support/stack.js';
import { withTemporal } from '../support/temporal.js';

test('describes every route on a reference page that loads nothing from elsewhere', async () => {
  const { openapi, paths } = await shared.api('GET', 'openapi.json', { token: null });
  expect(openapi).toBe('3.1.0');
  expect(paths['/api/v1/ingests'].post.requestBody).toMatchObject({ required: false });
  const page = await (await shared.fetch('docs', { token: null })).text();
  for (const [path, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods)) expect(page).toContain(`${method.toUpperCase()} ${path}<`);
  }
  expect(page).not.toMatch(/(src|href)="(https?:)?\/\//);
});

test('answers as its OpenAPI document says', async () => {
  const document = await (await shared.fetch('openapi.json')).text();
  const { components } = JSON.parse(document.replaceAll('#/components/schemas/', '#/$defs/'));
  const object = await deposit(shared, { 'd/a': 'a' });
  const { id } = await shared.wharf('publish', object, '--license', 'MIT');
  for (const [name, path] of [
    ['Operation', `operations/${id}`],
    ['Object', `objects/${object}`],
    ['TreePage', `objects/${object}/files`],
    ['User', 'me'],
    ['Problem', 'nothing'],
  ]) {
    const schema = z.fromJSONSchema({ ...components.schemas[name], $defs: components.schemas });
    expect(schema.safeParse(await (await shared.fetch(path)).json()).error, name).toBeUndefined();
    expect(schema.safeParse({}).success).toBe(false);
  }
});

test('refuses odd requests as problems, not as faults', async () => {
  for (const [method, path, http] of [
    ['DELETE', 'ingests', 405],
    ['GET', 'objects?limit=0', 400],
    ['GET', 'objects?cursor=%00', 400],
    ['GET', 'objects/%00', 400],
    ['GET', 'objects/x/content/a?versoin=1', 400],
    ['GET', 'objects/x?version=99999999999', 400],
    ['GET', 'operations/x?wait=soon', 400],
    ['GET', '/ark:99999/fk4nothing', 404],
  ]) {
    expect(await shared.api(method, path), path).toMatchObject({ http, status: http });
  }
});

test("streams an operation's events until it is done", async () => {
  const { id } = await shared.api('POST', 'ingests');
  const response = await shared.fetch(`operations/${id}/events`);
  await shared.api('PUT', `ingests/${id}/files/a`, { body: 'a' });
  await shared.api('POST', `ingests/${id}/commit`);
  const events = (await response.text()).match(/(?<=^data: ).*/gm).map((data) => JSON.parse(data));
  expect(events[0]).toMatchObject({ id, done: false });
  expect(events.at(-1)).toMatchObject({ done: true, state: 'SUCCESSFUL' });
});

test('gives workflows readable ids and summaries in Temporal, and lets no signal commit', async () => {
  const { id, workflowUrl } = await shared.api('POST', 'ingests', { json: { title: 'Tide [tables]' } });
  expect(workflowUrl).toContain(`/workflows/ingest-${id}`);
  expect((await fetch(workflowUrl)).status).toBe(200);
  await expect.poll(async () => (await shared.operation(id)).phase).toBe('TRANSFER');
  await withTemporal(shared, async (temporal) => {
    const workflow = temporal.workflow.getHandle(`ingest-${id}`);
    expect(await (await workflow.describe()).staticSummary()).toBe('Deposit Tide \\[tables\\]');
    // The reconciler may wake it too, at any time, so this signal is told apart by its argument.
    await workflow.signal('wake', 'from a stranger');
    async function restsAgain() {
      const { events } = await workflow.fetchHistory();
      const signal = events.findIndex(
        (event) => event.workflowExecutionSignaledEventAttributes?.input?.payloads?.length,
      );
      return signal >= 0 && events.slice(signal).some((event) => event.timerStartedEventAttributes);
    }
    await expect.poll(restsAgain).toBe(true);
  });
  expect(await shared.wharf('cancel', id)).toMatchObject({ phase: 'TRANSFER', committed: false });
});

test('exits 2 for a wrong call, with one JSON document', async () => {
  for (const args of [
    ['nonsense'],
    ['put'],
    ['ls', 'x', '--version', 'two'],
    ['run', 'app', 'x@'],
    ['run', 'app', 'x', '--set', 'k'],
  ]) {
    const { code, stdout, stderr } = await shared.cli([...args, '--json']);
    expect([code, JSON.parse(stdout).error.code], args.join(' ')).toEqual([2, 'wrong-call']);
    expect(stderr).toContain('error: ');
  }
});

test('says when no server is known, or none answers', async () => {
  expect((await shared.attempt(['list'], { env: { WHARF_HOME: newFolder() } })).error.message).toContain('wharf up');
  const { freePort } = await import('../../lib/processes/ports.js');
  const { url } = await freePort();
  expect((await shared.attempt(['list'], { env: { WHARF_URL: url } })).error.message).toContain(
    `does not answer at ${url}`,
  );
});

test('remembers a login, privately', async () => {
  const env = { XDG_CONFIG_HOME: newFolder(), WHARF_HOME: newFolder() };
  const { url, token } = shared.credentials;
  expect(await shared.attempt(['login', url], { env, input: 'wrong\n' })).toMatchObject({
    error: { code: 'unauthenticated' },
  });
  expect(await shared.attempt(['login', url], { env, input: `${token}\r\n` })).toMatchObject({ name: 'admin' });
  expect(statSync(join(env.XDG_CONFIG_HOME, 'datawharf/login.json')).mode & 0o777).toBe(0o600);
  expect(await shared.attempt(['put', makeTree({ a: 'a' })], { env })).toMatchObject({ code: 0 });
});

test('reads from a named server with the sign-in for it, and never with a token for another', async () => {
  const { url, token } = shared.credentials;
  const object = await deposit(shared, { a: 'private' });
  const nowhere = { XDG_CONFIG_HOME: newFolder(), WHARF_HOME: newFolder() };
  const loggedIn = (login) => ({ XDG_CONFIG_HOME: makeTree({ 'datawharf/login.json': JSON.stringify(login) }) });
  const other = 'http://other.invalid';
  const read = async (env) =>
    (await shared.cli(['cat', '--server', url, object, 'a'], { env: { ...nowhere, ...env } })).stdout;
  const cases = [
    [loggedIn({ url: `${url}/`, token }), 'private'],
    [{ ...loggedIn({ url, token }), WHARF_URL: other, WHARF_TOKEN: 'of the other' }, 'private'],
    [{ WHARF_TOKEN: token }, 'private'],
    [{ WHARF_URL: other, WHARF_TOKEN: token }, ''],
    [{ ...loggedIn({ url: other, token }), WHARF_TOKEN: token }, ''],
  ];
  expect(await Promise.all(cases.map(([env]) => read(env)))).toEqual(cases.map(([, text]) => text));
});

test('keeps control characters in names from steering the terminal', async () => {
  const { stdout } = await shared.cli(['ls', await deposit(shared, { 'a\x1b[2J\nb': 'x' })]);
  expect(stdout.trim()).toBe('1 B  a\\u001b[2J\\nb');
});

test('shows the everyday commands, and all of them or one on request', async () => {
  const help = async (...args: string[]) => (await shared.cli(args)).stdout;
  const names = (text: string) => text.match(/(?<=^ {2})[a-z][\w-]*/gm);
  const [everyday, all] = [await help('--help'), await help('help', '--all')];
  expect(names(everyday)).toEqual(Object.values(EVERYDAY).flat());
  expect(everyday).toContain('"wharf help --all"');
  expect(await help('help')).toBe(everyday);
  expect(names(all)).toEqual(expect.arrayContaining([...names(everyday), 'rebuild']));
  expect(await help('help', 'env', 'add')).toMatch(/^Usage: wharf environment add /);
  expect((await shared.cli(['help', 'put', 'nonsense'])).code).toBe(2);
  expect((await shared.cli(['rebiuld'])).stderr).toContain('Did you mean rebuild?');
});
