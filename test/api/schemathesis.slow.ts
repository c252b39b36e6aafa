// Schemathesis sends generated requests to every route. The access matrix supplies one that works, to start from.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { listen } from '../../lib/processes/ports.js';
import { eventually } from '../support/daemon.js';
import { makeTree, ownStack, readTexts } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { newApp, newEnvironment } from '../support/nodes.js';
import { needProgram } from '../support/outside.js';
import { must, newGroup, publish } from '../support/people.js';
import { canSandbox } from '../support/sandbox.js';
import { cleanEnvironment, newFolder, PROJECT, run } from '../support/stack.js';
import { newWorld, routesOf, rows } from './world.js';

const { SCHEMATHESIS_SEED: seed = '1', SCHEMATHESIS_EXAMPLES: examples } = process.env;
const OWN_FILES = join(PROJECT, 'test/api/schemathesis');
const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_headers_conformance',
  'response_schema_conformance',
];

const stack = ownStack();
/** Hypothesis takes seconds to work them out, and so the runs share them. */
const unicodeTables = newFolder();
const mock = createServer((request, response) => request.resume().on('end', () => response.end()));
const plan = { seed, examples: {} };
let world;
let published;

/** Its node has checked in and does no work, so nothing but these requests moves its tasks on. */
async function environmentWithNode() {
  const { name, token } = await newEnvironment(stack);
  await must(stack, 'PUT', 'nodes/any', { problem: null, workspaces: [] }, { token });
  return { name, token };
}

/** One that holds an item. */
async function newCarrier(app) {
  const { name, token } = await environmentWithNode();
  const pipeline = { steps: { only: { app, each: '*', environment: name } } };
  const { steps } = await must(stack, 'POST', 'pipelines', { pipeline, inputs: [await world.newObject()] });
  const placed = 'select id from operations where leader_id = $1 and node is not null';
  const { id } = await eventually(async () => (await queryCatalog(stack, placed, [steps[0].task.id]))[0]);
  const path = `tasks/${id}/held-items`;
  const { items } = await must(stack, 'POST', path, { attempt: 1, wants: 1 }, { token });
  return { token, path, number: items[0].number };
}

/** The routes for nodes take a node's token, and a task that is given to its environment. */
async function requestsOfNode(app) {
  const { name, token } = await environmentWithNode();
  const { id } = await must(stack, 'POST', 'tasks', { app, inputs: [world.object], environment: name });
  const [reporting, { path, number, ...holding }] = [await newCarrier(app), await newCarrier(app)];
  return {
    exchangeItems: { token: reporting.token, path: reporting.path },
    readItemInputs: { ...holding, path: `${path}/inputs?items=${number}` },
    sendItemOutputs: { ...holding, path: `${path}/outputs?attempt=1&first=true` },
    getNodeOrders: { token },
    checkIn: { token },
    reportCache: { token },
    listInput: { token, path: `tasks/${id}/inputs/1` },
    readInputFiles: { token, path: `tasks/${id}/inputs/1/files` },
    reportStaging: { token, path: `tasks/${id}/progress` },
    appendTaskLog: { token, path: `tasks/${id}/log?job=1` },
    reportTask: { token, path: `tasks/${id}/report` },
    sendPartialOutput: { token, path: `tasks/${id}/partial-output?attempt=1` },
  };
}

function asExample({ form, mediaType }, { path, json, body, headers = {}, token }) {
  const { pathname, searchParams } = new URL(path, `${stack.credentials.url}/api/v1/`);
  const isJson = mediaType === 'application/json';
  const bytes = isJson ? undefined : (body ?? JSON.stringify(json));
  return {
    path: { ...form.exec(pathname).groups },
    query: Object.fromEntries(searchParams),
    headers,
    token,
    mediaType,
    json: isJson ? (json ?? {}) : undefined,
    bytes: bytes && Buffer.from(bytes).toString('base64'),
  };
}

beforeAll(async () => {
  world = await newWorld(stack);
  const { ADMINISTRATOR, MEMBER } = world.callers;
  const app = await newApp(stack, 'true');
  published = (await publish(stack, await world.newObject())).object;
  const ofNode = await requestsOfNode(app);
  for (const route of await routesOf(stack)) {
    const request = await rows[route.operationId].request(world, { ...ADMINISTRATOR, admitted: true });
    const { token } = ADMINISTRATOR;
    plan.examples[route.operationId] = asExample(route, { token, ...request, ...ofNode[route.operationId] });
  }
  const [object, group] = [await world.newObject(), (await newGroup(stack)).name];
  plan.real = {
    object,
    inputs: [object],
    group,
    user: MEMBER.name,
    app,
    unit: MEMBER.unit,
    view: 'default',
    version: 1,
  };

  // Nothing that is generated may run, name a host for the server to call, or a folder for it to write to.
  for (const name of canSandbox ? ['local', 'sandbox'] : ['local'])
    await must(stack, 'PATCH', `environments/${name}`, { parallel: 0 });
  const { url } = await listen(mock, '127.0.0.1', 0);
  const storageRoot = join(newFolder(), 'root');
  plan.pinned = {
    addEnvironment: { handler: 'slurm' },
    addSubscription: { url },
    allowHost: { host: new URL(url).host },
    addUnit: { storageRoot },
    editUnit: { storageRoot },
    editEnvironment: plan.examples.editEnvironment.path,
  };
});

afterAll(() => void mock.close());

/** Returns its report, and the routes that never answered with a success. */
async function schemathesis(context, planText, { document = `${stack.credentials.url}/api/v1/openapi.json`, options }) {
  needProgram(context, 'schemathesis', 'pip install schemathesis');
  // A copy, since Python leaves its compiled form beside it.
  const hooks = readFileSync(join(OWN_FILES, 'hooks.py'));
  const cwd = makeTree({ 'hooks.py': hooks, 'plan.json': planText, 'answers.txt': '' });
  const env = {
    ...cleanEnvironment(),
    SCHEMATHESIS_HOOKS: join(cwd, 'hooks.py'),
    HYPOTHESIS_STORAGE_DIRECTORY: unicodeTables,
  };
  const command = ['schemathesis', '--config-file', join(OWN_FILES, 'schemathesis.toml'), 'run', document];
  const common = [
    '--url',
    stack.credentials.url,
    '--phases',
    'fuzzing',
    '--seed',
    seed,
    '--checks',
    CHECKS.join(),
    '--no-color',
  ];
  const { code, stdout, stderr } = await run([...command, ...common, ...options], { cwd, env });
  const answers = readTexts(cwd)['answers.txt'].match(/.+/g) ?? [];
  const successes = answers.filter((line) => / [23]\d\d$/.test(line));
  const reached = new Set(successes.map((line) => line.split(' ')[0]));
  if (examples) console.log(`${answers.length} requests, ${successes.length} successes on ${reached.size} routes`);
  return { code, report: stdout + stderr, unreached: Object.keys(plan.examples).filter((id) => !reached.has(id)) };
}

vi.setConfig({ testTimeout: examples ? 3_600_000 : 900_000 });

test('a visitor gets no server error, and no answer outside the document', async (context) => {
  const signedOut = JSON.stringify(plan, (key, value) => (key === 'token' ? null : value));
  const ofPublished = signedOut.replaceAll(world.object, published).replaceAll(plan.real.object, published);
  const { code, report, unreached } = await schemathesis(context, ofPublished, {
    options: ['--max-examples', examples ?? '4'],
  });
  expect(code, report).toBe(0);
  for (const route of ['getObject', 'getContent', 'startDownload', 'search']) expect(unreached).not.toContain(route);
});

test('nor does an administrator, who gets through to every route', async (context) => {
  const { code, report, unreached } = await schemathesis(context, JSON.stringify(plan), {
    options: ['--max-examples', examples ?? '12'],
  });
  expect(code, report).toBe(0);
  // This stack has no identity provider.
  expect(unreached).toEqual(['startOidcSignIn', 'finishOidcSignIn']);
});

test('an answer outside the document is noticed', async (context) => {
  const { http: _, ...wrong } = await stack.api('GET', 'openapi.json');
  wrong.components.schemas.User.required.push('absent');
  const document = join(makeTree({ 'openapi.json': JSON.stringify(wrong) }), 'openapi.json');
  const options = ['--include-operation-id', 'getMe'];
  const { code, report } = await schemathesis(context, JSON.stringify(plan), { document, options });
  expect([code, report]).toEqual([1, expect.stringContaining('"absent" is a required property')]);
});
