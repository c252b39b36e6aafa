import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { contentsOf, inArchive, shared, uniqueName } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { expectValidArchive } from '../support/outside.js';
import { must, newObject, publish } from '../support/people.js';

const statusOf = async (stack, path) => (await stack.api('GET', path)).http;

test('hides a deleted object at every door for thirty days, and restores it whole', async () => {
  const title = uniqueName('title');
  const object = await newObject(shared, { a: 'kept' }, { title });
  const { deletedAt, purgeAt } = await shared.wharf('delete', object);
  expect(Date.parse(purgeAt) - Date.parse(deletedAt)).toBe(30 * 86_400_000);
  for (const path of ['', '/files', '/content/a', '/datacite'])
    expect(await statusOf(shared, `objects/${object}${path}`)).toBe(404);
  expect((await must(shared, 'GET', `search?q=${title}`)).total).toBe(0);
  expect((await shared.wharf('restore')).items[0]).toMatchObject({ id: object, title });
  await shared.wharf('restore', object);
  expect(await contentsOf(shared, object)).toEqual({ a: 'kept' });
});

test('refuses to delete what is published', async () => {
  const object = await newObject(shared);
  await publish(shared, object);
  expect(await shared.api('DELETE', `objects/${object}`)).toMatchObject({ code: 'wrong-state' });
});

describe('the purge schedule', () => {
  const used = async () => (await must(shared, 'GET', 'units/default/default')).used;

  /** Lets thirty days pass for every object. */
  async function purged(object) {
    await queryCatalog(shared, "update objects set purge_at = purge_at - interval '720 hours'");
    async function remains() {
      await must(shared, 'POST', 'schedules/purge/run');
      return existsSync(inArchive(shared, object));
    }
    await expect.poll(remains, { interval: 1000 }).toBe(false);
  }

  test('removes the bytes, frees the quota, keeps the events, and spares what was restored', async (context) => {
    const before = await used();
    const [gone, restored] = [await newObject(shared, { a: 'gone' }), await newObject(shared, { a: 'back again' })];
    await must(shared, 'DELETE', `objects/${restored}`);
    await must(shared, 'POST', `objects/${restored}/restore`);
    await must(shared, 'DELETE', `objects/${gone}`);
    await purged(gone);
    expect((await shared.api('POST', `objects/${gone}/restore`)).http).toBe(404);
    expect(await used()).toBe(before + 'back again'.length);
    const { items } = await must(shared, 'GET', `events?object=${gone}`);
    expect(items.map(({ type }) => type)).toEqual(['CONTENT_REMOVAL', 'DELETION', 'INGESTION', 'CREATION']);
    expect(shared.has('archive', `tombstone-${gone}.json`)).toBe(false);
    expect(await contentsOf(shared, restored)).toEqual({ a: 'back again' });
    await expectValidArchive(context, shared);
  });

  test('leaves a tombstone where a PID was reserved', async (context) => {
    const object = await newObject(shared);
    const gate = await closeGate(shared, 'with its snapshot about to be frozen');
    const { id } = await must(shared, 'POST', 'publications', { object, license: 'MIT' });
    await gate.reached();
    await must(shared, 'POST', `operations/${id}/cancel`);
    await gate.open();
    const { pid } = await shared.settled(id);
    await must(shared, 'DELETE', `objects/${object}`);
    await purged(object);
    expect(await shared.api('GET', `/${pid}`)).toMatchObject({ http: 410, code: 'purged' });
    expect(JSON.parse(readFileSync(join(shared.home, 'archive', `tombstone-${object}.json`), 'utf8')).pids).toContain(
      pid,
    );
    await expectValidArchive(context, shared);
  });
});
