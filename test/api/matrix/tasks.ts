import { uniqueName } from '../../support/fixtures.js';
import { at, madeOnce, onObject } from '../../support/matrix.js';
import { newApp, newEnvironment, runTask } from '../../support/nodes.js';
import { must } from '../../support/people.js';

const app = madeOnce(({ stack }) => newApp(stack, 'echo done > "$OUTPUT_DIR/result"'));
const result = madeOnce(
  async (world) =>
    (await runTask(world.stack, { app: await app(world), inputs: [world.object], group: world.group.name })).object,
);
const reproduction = madeOnce(async (world) => {
  const { steps } = await must(world.stack, 'POST', 'reproductions', { object: await result(world) });
  return (await world.stack.settled(steps[0].task.id)).id;
});
const pipeline = async (world) => ({ steps: { only: { app: await app(world) } } });
const addRule = async (world) =>
  must(world.stack, 'POST', `groups/${world.group.name}/rules`, { pattern: 'never', pipeline: await pipeline(world) });

const fannedOut = madeOnce(async (world) => {
  const steps = { only: { app: await app(world), each: '*' } };
  const { id } = await must(world.stack, 'POST', 'pipelines', { pipeline: { steps }, inputs: [world.object] });
  return (await world.stack.settled(id)).steps[0].task.id;
});
const onItems = (least, rest, fields) => ({
  least,
  request: async (world) => ({ path: `tasks/${await fannedOut(world)}/${rest}`, ...fields }),
});
const registration = async (world) => ({ name: uniqueName('pipeline'), version: '1', pipeline: await pipeline(world) });
const registered = madeOnce(async (world) =>
  must(world.stack, 'POST', 'registered-pipelines', await registration(world)),
);

function onOwn(make, path, json) {
  const made = madeOnce(make);
  return { least: 'ADMINISTRATOR', request: async (world) => ({ path: path((await made(world)).name), json }) };
}

const onEnvironment = (rest = '', json) =>
  onOwn(
    ({ stack }) => newEnvironment(stack),
    (name) => `environments/${name}${rest}`,
    json,
  );
const onProperty = () =>
  onOwn(
    ({ stack }) => must(stack, 'PUT', `properties/${uniqueName('p')}`),
    (name) => `properties/${name}`,
  );

export const rows = {
  listEnvironments: at('outsider', 'environments'),
  getEnvironment: at('outsider', 'environments/local'),
  addEnvironment: {
    least: 'ADMINISTRATOR',
    request: () => ({ path: 'environments', json: { name: uniqueName('env'), handler: 'slurm' } }),
  },
  editEnvironment: onEnvironment('', { parallel: 1 }),
  removeEnvironment: onEnvironment(),
  createNodeToken: onEnvironment('/tokens'),
  revokeNodeTokens: onEnvironment('/tokens'),
  getNodeOrders: at('nobody', 'node'),
  checkIn: { least: 'nobody', request: () => ({ path: 'nodes/any', json: { problem: null, workspaces: [] } }) },
  reportCache: { least: 'nobody', request: () => ({ path: 'nodes/any/cache', json: { origins: [] } }) },
  listProperties: at('outsider', 'properties'),
  setProperty: onProperty(),
  removeProperty: onProperty(),

  startPipeline: {
    least: 'GUEST',
    request: async (world) => ({
      path: 'pipelines',
      json: { pipeline: await pipeline(world), inputs: [world.object] },
    }),
  },
  previewPipeline: {
    least: 'GUEST',
    request: async (world) => ({
      path: 'pipelines/preview',
      json: { pipeline: await pipeline(world), inputs: [world.object] },
    }),
  },
  listPipelines: at('outsider', 'registered-pipelines'),
  addPipeline: {
    least: 'outsider',
    request: async (world) => ({ path: 'registered-pipelines', json: await registration(world) }),
  },
  getPipeline: {
    least: 'outsider',
    request: async (world) => ({ path: `registered-pipelines/${(await registered(world)).name}` }),
  },
  listItems: onItems('ADMINISTRATOR', 'items'),
  readItemLog: onItems('ADMINISTRATOR', 'items/1/log'),
  exchangeItems: onItems('nobody', 'held-items', { json: { attempt: 1, wants: 1 } }),
  readItemInputs: onItems('nobody', 'held-items/inputs'),
  listInput: onItems('nobody', 'inputs/1'),
  readInputFiles: onItems('nobody', 'inputs/1/files', { json: { files: [] } }),
  reportStaging: onItems('nobody', 'progress', { json: { files: 0, filesTotal: 1, bytes: 0, bytesTotal: 1 } }),
  sendItemOutputs: onItems('nobody', 'held-items/outputs?attempt=1&first=true', { body: '' }),
  listTaskRules: { least: 'GUEST', request: ({ group }) => ({ path: `groups/${group.name}/rules` }) },
  addTaskRule: {
    least: 'MANAGER',
    request: async (world) => ({
      path: `groups/${world.group.name}/rules`,
      json: { pattern: 'never', pipeline: await pipeline(world) },
    }),
  },
  removeTaskRule: {
    least: 'MANAGER',
    request: async (world) => ({ path: `groups/${world.group.name}/rules/${(await addRule(world)).id}` }),
  },

  getLineage: onObject('GUEST', '/lineage'),
  listMadeFolders: onObject('GUEST', '/items'),
  listStale: at('outsider', 'stale-results'),
  startReproduction: {
    least: 'GUEST',
    request: async (world) => ({ path: 'reproductions', json: { object: await result(world) } }),
  },
  compareReproduction: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `tasks/${await reproduction(world)}/comparison` }),
  },
};
