import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Gathering } from '../../lib/async/gathering.js';

test('shares work among those who came before it began, and never with those who came later', async () => {
  const [gathering, begun] = [new Gathering(), []];
  const work = (items) => new Promise((resolve, reject) => begun.push({ items, resolve, reject }));
  const join = (key, item) => gathering.join(key, item, work).catch((error) => error);
  const first = [join('a', 1), join('a', 2), join('b', 3)];
  await turn();
  const later = [join('a', 4), join('a', 5)];
  await turn();
  expect(begun.map(({ items }) => items)).toEqual([[1, 2], [3]]);
  begun[0].reject('failed');
  begun[1].resolve('of b');
  expect(await Promise.all(first)).toEqual(['failed', 'failed', 'of b']);
  await turn();
  expect(begun[2].items).toEqual([4, 5]);
  begun[2].resolve('fresh');
  expect(await Promise.all(later)).toEqual(['fresh', 'fresh']);
});
