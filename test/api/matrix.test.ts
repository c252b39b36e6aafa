// Every route against every kind of caller. The files in matrix/ have a row for each operationId:
//   least: the first of CALLERS who succeeds (all later ones must too, and all earlier ones be refused), or 'nobody'
//   request(world, caller): makes what the call needs, and returns its path below /api/v1/, and perhaps json or body
//   status: what success looks like, where that is not the status in the document
import { beforeAll, describe, expect, test } from 'vitest';
import { keysOf, newKey, s3Of, textOf } from '../s3/support.js';
import { shared } from '../support/fixtures.js';
import { must, publish } from '../support/people.js';
import { CALLERS, newWorld, routesOf, rows } from './world.js';

const routes = await routesOf(shared);
let world;

beforeAll(async () => {
  world = await newWorld(shared);
});

test('has a row for every route, and for nothing else', () => {
  expect(Object.keys(rows).sort()).toEqual(routes.map(({ operationId }) => operationId).sort());
});

test.for(routes)('$operationId admits exactly whom it should', async ({ operationId, method, form, success }) => {
  const { least, request, status = success } = rows[operationId];
  expect([...CALLERS, 'nobody']).toContain(least);
  const [found, expected] = [{}, {}];
  for (const [rank, name] of CALLERS.entries()) {
    const admitted = least !== 'nobody' && rank >= CALLERS.indexOf(least);
    const { path, ...options } = await request(world, { ...world.callers[name], admitted });
    expect(`/api/v1/${path.split('?')[0]}`).toMatch(form);
    const response = await shared.fetch(path, {
      method,
      redirect: 'manual',
      token: world.callers[name].token,
      ...options,
    });
    await response.body?.cancel();
    const refusals = name === 'anonymous' ? [401, 404] : [403, 404];
    found[name] = refusals.includes(response.status) && response.status !== status ? 'refused' : response.status;
    expected[name] = admitted ? status : 'refused';
  }
  expect(found).toEqual(expected);
});

describe('S3', () => {
  const clients = {};
  const embargo = '2999-01-01';
  const rule = () => ({ pattern: 'a.txt', group: world.group.name });

  beforeAll(async () => {
    for (const name of CALLERS)
      clients[name] = s3Of(shared, name === 'anonymous' ? undefined : await newKey(shared, world.callers[name]));
  });

  test.for([
    ['a private object', 'GUEST', () => {}],
    ['a published one', 'anonymous', (object) => publish(shared, object)],
    ['one that is released to users', 'outsider', (object) => publish(shared, object, { audience: 'USERS' })],
    ['one under embargo', 'GUEST', (object) => publish(shared, object, { embargo })],
    ['a deleted one', 'nobody', (object) => must(shared, 'DELETE', `objects/${object}`)],
    ['a file that a rule opens', 'anonymous', () => must(shared, 'POST', 'open-rules', rule()), 'GUEST'],
  ])('shows %s from %s on, and to others nothing', async ([, least, prepare, leastListed = least]) => {
    const object = await world.newObject();
    await prepare(object);
    const isAdmitted = (name, from) => from !== 'nobody' && CALLERS.indexOf(name) >= CALLERS.indexOf(from);
    for (const [name, s3] of Object.entries(clients)) {
      const found = {
        text: await textOf(s3, `${object}/a.txt`),
        keys: await keysOf(s3, `${object}/`),
        atTop: await keysOf(s3, object.slice(0, 10), { Delimiter: '/' }),
      };
      expect(found, name).toEqual({
        ...(isAdmitted(name, least) ? { text: 'a', keys: [`${object}/a.txt`] } : { text: 'NoSuchKey', keys: [] }),
        atTop: isAdmitted(name, leastListed) ? [`${object}/`] : [],
      });
    }
  });
});
