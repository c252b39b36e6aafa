import { expect, test } from 'vitest';
import { shared, uniqueName } from '../support/fixtures.js';
import { newApp } from '../support/nodes.js';
import { ingest, must, newGroup, newObject, newUser } from '../support/people.js';
import { signIn, visitOf } from '../support/visits.js';

const visit = visitOf(shared);
const app = await newApp(shared, 'cd "$INPUT_DIR"; if grep -r broken .; then exit 3; fi; cp -r . "$OUTPUT_DIR"');
const user = await newUser(shared);
const group = (await newGroup(shared, [[user, 'MEMBER']])).name;
const { cookie, token } = await signIn(shared, user);
const study = await newObject(shared, { 'sub-1/a': 'a' }, { group });

const read = async (path) => (await visit(path, { cookie })).text();
const send = (path, form) => visit(path, { cookie, form: { action: 'run', token, ...form } });
const faultsIn = (html) =>
  Object.fromEntries(
    [...html.matchAll(/id="\w+-\w{6}-([\w-]+)-fault">([^<]*)/g)].map(([, name, text]) => [name, text]),
  );

async function register(pipeline) {
  const name = uniqueName('pipeline');
  return (await must(shared, 'POST', 'registered-pipelines', { name, version: '1', pipeline })).name;
}

test('names each wrong parameter at its field, and keeps what was typed', async () => {
  const parameters = { 'low-cut': { type: 'number', default: 1 }, runs: { type: 'integer', maximum: 9 }, label: {} };
  const pipeline = await register({ parameters, steps: { only: { app } } });
  const typed = { 'parameter-low-cut': '0,5', 'parameter-runs': '10', 'parameter-label': '' };
  const html = await (await send(`/run/pipeline?pipeline=${pipeline}`, { pipeline, input: study, ...typed })).text();
  expect(faultsIn(html)).toEqual({
    'parameter-low-cut': 'This must be a number, with a point for decimals.',
    'parameter-runs': 'This must be at most 9.',
    'parameter-label': 'This needs a value.',
  });
  expect(html).toContain('value="0,5"');
});

test("quotes the line of a file's mistake, and keeps its parameters meanwhile", async () => {
  const refusalOf = async (yaml) => (await send('/run/file', { yaml, input: study, 'parameter-n': '7' })).text();
  expect(faultsIn(await refusalOf('steps:\n  one:\n    app: no-such-app'))).toEqual({
    yaml: 'Line 3: app: no-such-app',
  });
  expect(await refusalOf('steps: [')).toContain('name="parameter-n" value="7"');
});

test("does not let a field's old value overrule a default that was changed in the text", async () => {
  const yaml = `parameters: { n: { default: 2 } }\nsteps: { one: { app: ${app} } }`;
  const answer = await send('/run/file', { yaml, input: study, 'parameter-n': '1', 'parameter-n.default': '1' });
  expect(await answer.text()).toMatch(/Nothing has started yet.*name="parameter-n"[^>]* value="2"/s);
});

test('says at its field that "for each" matches nothing, and previews one that does', async () => {
  const sent = async (each) => (await send('/run', { app, input: study, each, instead: 'preview' })).text();
  expect(faultsIn(await sent('sub-?')).each).toMatch(/^No file of the input matches .* For folders, write/);
  expect(await sent('sub-*/')).toContain('Would run 1 item');
});

test("proposes an object's group for the result, and asks before that gets what comes from other data", async () => {
  const own = await newObject(shared, { b: 'b' }, { token: user.token });
  const proposal = `<option value="${group}" selected`;
  expect(await read(`/run?object=${study}`)).toContain(proposal);
  expect(await read(`/run?object=${study}&object=${own}`)).not.toContain(proposal);
  const form = { app, input: study, inputs: own, group, proposed: group, instead: 'preview' };
  expect(faultsIn(await (await send('/run', form)).text())).toHaveProperty('group');
  expect((await send('/run', { ...form, despite: 'yes' })).status).toBe(200);
});

test("shows a depositor a rule's result and its failure, and lets only the rule's manager steer", async () => {
  const steps = { copy: { app, each: 'sub-*/', intermediate: true }, all: { app, after: 'copy', title: 'Gathered' } };
  await must(shared, 'POST', `groups/${group}/rules`, { pattern: '**/*.tsv', registered: await register({ steps }) });
  const [good, bad] = await Promise.all(
    ['fine', 'broken'].map(async (title) => {
      const fields = { group, token: user.token, title };
      const deposit = await ingest(shared, { 'sub-1/a.tsv': title }, fields);
      return { deposit: deposit.id, ...(await shared.settled(deposit.pipelines[0])) };
    }),
  );
  expect(await read(`/operations/${good.deposit}`)).toContain(`<a href="/objects/${good.object}">Gathered</a>`);
  for (const path of [`/operations/${bad.deposit}`, '/operations'])
    expect(await read(path)).toContain('Step copy: 1 of 1 item failed');
  const page = await read(`/operations/${bad.id}`);
  expect(page).not.toMatch(/value="(retry|giveUp)"|wharf logs/);
  expect(await read(/href="([^"]+)">Log of sub-1/.exec(page)[1])).toContain('sub-1/a.tsv:broken');

  const listed = await read(`/groups/${group}`);
  expect(listed).toContain(`Gathered</a><p class="hint">from <a href="/objects/${good.inputs[0]}">fine</a>`);
  expect(listed).not.toContain(good.steps[0].object);
  expect(await read(`/groups/${group}?intermediate=true`)).toContain(good.steps[0].object);

  const manager = await signIn(shared, { name: 'admin' });
  const readAsManager = async (path) => (await visit(path, { cookie: manager.cookie })).text();
  expect(await readAsManager('/operations')).not.toContain(bad.steps[0].task.id);
  expect(await readAsManager(`/operations/${bad.id}`)).toMatch(/value="retry".*value="giveUp"/s);
  await visit(`/operations/${bad.id}`, { cookie: manager.cookie, form: { action: 'giveUp', token: manager.token } });
  expect(await shared.settled(bad.steps[1].task.id)).toMatchObject({ state: 'CANCELLED' });
  expect(await readAsManager(`/operations/${bad.id}`)).not.toContain('value="giveUp"');
});
