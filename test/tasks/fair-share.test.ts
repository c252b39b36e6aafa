import { expect, onTestFinished, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { Node, newApp, newEnvironment, startTask } from '../support/nodes.js';
import { must, newObject, newUser } from '../support/people.js';

test("users take turns at an environment's place, and each one's tasks keep their order", async () => {
  const environment = await newEnvironment(shared, { parallel: 1 });
  const app = await newApp(shared, 'true', { reusable: false });
  const names = new Map();
  for (const [letter, count] of Object.entries({ a: 4, b: 2, c: 1 })) {
    const { token } = await newUser(shared);
    const request = { app, environment: environment.name, inputs: [await newObject(shared, undefined, { token })] };
    for (let number = 1; number <= count; number++)
      names.set((await startTask(shared, request, { token })).id, `${letter}${number}`);
  }
  await expect.poll(async () => (await must(shared, 'GET', `environments/${environment.name}`)).waiting).toBe(7);
  const node = new Node(shared, environment);
  onTestFinished(() => node.kill());
  await node.start();

  const tasks = await Promise.all([...names.keys()].map((id) => shared.settled(id)));
  const startOf = ({ timeline }) => Date.parse(timeline.find(({ phase }) => phase === 'PREPARING').startedAt);
  const order = tasks.sort((one, other) => startOf(one) - startOf(other)).map(({ id }) => names.get(id));
  expect(order.join(' ')).toBe('a1 b1 c1 a2 b2 a3 a4');
});
