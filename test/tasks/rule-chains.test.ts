import { expect, test } from 'vitest';
import { eventually } from '../support/daemon.js';
import { shared } from '../support/fixtures.js';
import { newApp } from '../support/nodes.js';
import { ingest, must, newGroup, newUser } from '../support/people.js';

async function managedGroup() {
  const [manager, member] = [await newUser(shared), await newUser(shared)];
  const { name } = await newGroup(shared, [
    [manager, 'MANAGER'],
    [member, 'MEMBER'],
  ]);
  const { token } = manager;
  const tasks = async () => (await must(shared, 'GET', 'operations?kind=task&limit=500', undefined, { token })).items;
  return {
    addRule: (pattern, steps, options = { token }) =>
      must(shared, 'POST', `groups/${name}/rules`, { pattern, pipeline: { steps } }, options),
    rules: async () => (await must(shared, 'GET', `groups/${name}/rules`)).items,
    deposit: (files) => ingest(shared, files, { group: name, token: member.token }),
    // A task fires the rules on its output before it is done, so with none left undone there will be no more.
    finishedTasks: () =>
      eventually(async () => {
        const all = await tasks();
        return all.every(({ done }) => done) && all;
      }),
  };
}

const ended = (bound) => ({ code: 'rule-chain-ended', message: expect.stringContaining(bound) });

test('a chain stops where its tasks would add up to more than 25, and the deposit and the rule say so', async () => {
  const { addRule, rules, deposit, finishedTasks } = await managedGroup();
  const app = await newApp(shared, 'echo > "$OUTPUT_DIR/$1"');
  for (const step of [0, 1]) await addRule(`${step}`, { run: { app, arguments: [`${step + 1}`] } });
  await addRule('2', Object.fromEntries(Array.from({ length: 25 }, (_, n) => [`s${n}`, { app, arguments: ['end'] }])));
  const { id } = await deposit({ 0: 'x' });
  expect(await finishedTasks()).toHaveLength(2);
  expect(await shared.operation(id)).toMatchObject({ state: 'SUCCESSFUL', warnings: [ended('25 further tasks')] });
  expect((await rules()).map(({ lastError }) => lastError)).toEqual([
    null,
    null,
    expect.stringContaining('25 further'),
  ]);
});

test('a chain stops after five rules in a row', async () => {
  const { addRule, deposit, finishedTasks } = await managedGroup();
  const app = await newApp(shared, 'echo > "$OUTPUT_DIR/$1"');
  for (let step = 0; step < 6; step++) await addRule(`${step}`, { run: { app, arguments: [`${step + 1}`] } });
  const { id } = await deposit({ 0: 'x' });
  const tasks = await finishedTasks();
  expect(tasks.map(({ warnings }) => warnings)).toEqual([[ended('5 rules in a row')], [], [], [], []]);
  expect((await shared.operation(id)).warnings).toEqual([ended('5 rules in a row')]);
});

test('adding a rule that the group has changes nothing, whoever adds it', async () => {
  const { addRule, rules } = await managedGroup();
  const app = await newApp(shared, 'true');
  const first = await addRule('*.csv', { run: { app, settings: { a: '1', b: '2' } } });
  expect(await addRule('*.csv', { run: { settings: { b: '2', a: '1' }, arguments: [], app } }, {})).toEqual(first);
  const other = await addRule('*.csv', { run: { app } });
  expect((await rules()).map(({ id }) => id)).toEqual([first.id, other.id]);
});
