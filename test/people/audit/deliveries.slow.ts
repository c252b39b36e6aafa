import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect } from 'amqplib';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../../lib/processes/ports.js';
import { shared } from '../../support/fixtures.js';
import { must, newObject } from '../../support/people.js';
import { rabbitMq } from '../../support/rabbitmq.js';

const addEvent = (object, n) =>
  must(shared, 'POST', `objects/${object}/events`, { type: 'DEACCESSION', details: { n } });
const subscriptionOf = async ({ id }) =>
  (await must(shared, 'GET', 'subscriptions')).items.find((one) => one.id === id);

async function subscribe(url) {
  const subscription = await shared.wharf('subscription', 'add', url, '--type', 'DEACCESSION', '--external');
  onTestFinished(() => must(shared, 'DELETE', `subscriptions/${subscription.id}`));
  return subscription;
}

/** `answer` gets each event, and gives a status. */
async function receiver(answer) {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const status = answer(JSON.parse(body));
    received.push({ headers: request.headers, body, status });
    if (status) response.writeHead(status).end();
  });
  onTestFinished(() => server.close().closeAllConnections());
  return { received, ...(await subscribe(`${(await listen(server, '127.0.0.1', 0)).url}/hook?key=hidden`)) };
}

test("writes each event to the worker's log", async () => {
  const { id } = await addEvent(await newObject(shared), 0);
  await expect
    .poll(() => readFileSync(join(shared.home, 'logs/worker.log'), 'utf8'))
    .toContain(`"event":{"id":"${id}"`);
});

test('signs webhooks, repeats a refused event, and lets the others pass meanwhile', async () => {
  let isPicky = true;
  const hook = await receiver(({ details }) => (isPicky && details.n === 1 ? 500 : 204));
  const object = await newObject(shared);
  const events = [await addEvent(object, 1), await addEvent(object, 2)];
  const accepted = () => hook.received.filter(({ status }) => status === 204).map(({ body }) => JSON.parse(body));
  await expect.poll(() => accepted().length).toBe(1);
  const shown = await subscriptionOf(hook);
  expect(shown.lastError.message).toContain('answered 500');
  expect(JSON.stringify(shown)).not.toMatch(/hidden|whsec_/);
  isPicky = false;
  await expect.poll(accepted).toEqual(events.reverse().map(({ http, ...event }) => event));
  const key = Buffer.from(hook.secret.replace('whsec_', ''), 'base64');
  for (const { headers, body } of hook.received) {
    const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
    expect(headers['webhook-signature']).toBe(`v1,${createHmac('sha256', key).update(signed).digest('base64')}`);
  }
});

test('delivers an event again if the worker is killed before the answer', async () => {
  const hook = await receiver(() => hook.received.length > 0 && 200);
  const { id } = await addEvent(await newObject(shared), 1);
  await expect.poll(() => hook.received.length).toBe(1);
  shared.kill('worker');
  await expect.poll(async () => (await subscriptionOf(hook)).backlog).toBe(0);
  expect(hook.received.map(({ headers }) => headers['webhook-id'])).toEqual([id, id]);
});

test('delivers to RabbitMQ across its restart, and loses nothing meanwhile', { timeout: 600_000 }, async (context) => {
  const broker = await rabbitMq(context);
  async function onChannel(use) {
    const connection = await connect(broker.url);
    return use(await connection.createChannel()).finally(() => connection.close());
  }
  await onChannel(async (channel) => {
    await channel.assertExchange('datawharf.events', 'topic', { durable: true });
    await channel.assertQueue('audit', { durable: true });
    await channel.bindQueue('audit', 'datawharf.events', 'external.object.*');
  });
  const [subscription, object] = [await subscribe(broker.url), await newObject(shared)];
  const state = () => subscriptionOf(subscription);
  const sent = [await addEvent(object, 1)];
  await expect.poll(state).toMatchObject({ backlog: 0 });

  await broker.kill();
  sent.push(await addEvent(object, 2), await addEvent(object, 3));
  await expect
    .poll(state)
    .toMatchObject({ backlog: 2, lastError: { message: expect.stringContaining('ECONNREFUSED') } });
  await broker.start();
  sent.push(await addEvent(object, 4));
  await expect.poll(state).toMatchObject({ backlog: 0, failures: 0 });

  const arrived = await onChannel(async (channel) => {
    const ids = new Set();
    for (let message = await channel.get('audit'); message; message = await channel.get('audit'))
      ids.add(JSON.parse(message.content).id);
    return ids;
  });
  expect([...arrived]).toEqual(sent.map(({ id }) => id));
});
