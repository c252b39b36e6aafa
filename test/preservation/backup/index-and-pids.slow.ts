// What `wharf verify` finds in the search index and at registrars.
import { beforeEach, describe, expect, test } from 'vitest';
import { ownStack } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { ingest, must, newObject, publish } from '../../support/people.js';
import { startDataCite, startHandleServer } from '../../support/registrars.js';

const registrars = { datacite: await startDataCite(), handle: await startHandleServer() };

function stackWith(name) {
  const account = Object.entries(registrars[name].account);
  return ownStack(() => ({
    WHARF_PID_PROVIDER: name,
    ...Object.fromEntries(account.map(([field, value]) => [`WHARF_${name}_${field}`.toUpperCase(), value])),
  }));
}

async function problemsOf(stack, object) {
  const { id } = await must(stack, 'POST', 'verifications', { object });
  expect((await stack.settled(id)).done).toBe(true);
  const { items } = await must(stack, 'GET', `verifications/${id}/problems`);
  return items.map(({ kind, repaired }) => `${kind}${repaired ? ' repaired' : ''}`);
}

function testRecords(stack, registrar, damages) {
  const recordOf = (pid) => registrar.records.get(pid.slice(4).toLowerCase());
  async function published(fields) {
    const object = await newObject(stack, undefined, { title: 'Tides & <currents>' });
    return { ...(await publish(stack, object, fields)), object };
  }
  beforeEach(() => {
    registrar.mood = () => undefined;
  });

  test.for(Object.entries({ ...damages, 'is gone': ({ name }) => registrar.records.delete(name) }))(
    'registers again a record that %s',
    async ([, damage]) => {
      const { object, pid } = await published();
      const right = structuredClone(recordOf(pid));
      damage(recordOf(pid));
      expect(await problemsOf(stack, object)).toEqual(['pid repaired']);
      expect(recordOf(pid)).toEqual(right);
      expect(await problemsOf(stack, object)).toEqual([]);
    },
  );

  test('calls records unchecked while the registrar is down', async () => {
    const { object } = await published();
    registrar.mood = () => 'down';
    expect(await problemsOf(stack, object)).toEqual(['unchecked', 'unchecked']);
  });

  test('finds no fault with a private snapshot, an ended embargo, or a withdrawal on its way', async () => {
    expect(await problemsOf(stack, (await published({ release: false })).object)).toEqual([]);
    const object = await newObject(stack);
    const { id } = await publish(stack, object, { embargo: new Date(Date.now() + 3000).toISOString() });
    await expect.poll(async () => (await stack.operation(id)).done).toBe(true);
    expect(await problemsOf(stack, object)).toEqual([]);
    registrar.mood = () => 'refuse';
    await must(stack, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'Wrong' });
    expect(await problemsOf(stack, object)).toEqual([]);
  });
}

describe('with Handles', () => {
  testRecords(stackWith('handle'), registrars.handle, {
    'leads elsewhere': (record) => Object.assign(record, { text: record.text.replace('/objects/', '/other/') }),
  });
});

describe('with DOIs', () => {
  const stack = stackWith('datacite');
  testRecords(stack, registrars.datacite, {
    'leads elsewhere': (record) => Object.assign(record, { url: 'https://example.org/' }),
    'is hidden': (record) => Object.assign(record, { state: 'registered' }),
    'has another title': (record) => Object.assign(record, { text: record.text.replace('Tides', 'Dunes') }),
  });

  const indexed = (object) =>
    expect.poll(async () => (await must(stack, 'GET', `objects/${object}/indexing`)).pending).toBe(false);
  const rowsOf = (object) =>
    Promise.all(
      ['search_cards', 'search_passages'].map((table) =>
        queryCatalog(stack, `select one::text from ${table} one where object_id = $1 order by 1`, [object]),
      ),
    );

  test('finds each kind of damage to the search index, and none in an index that is sound or lags', async () => {
    const long = Array.from({ length: 3000 }, (_, index) => `word${index}`).join(' ');
    const object = await newObject(
      stack,
      { 'a.txt': long, 'b.bin': '\0\0', _: '' },
      { title: 'Tides', keywords: ['sea'] },
    );
    expect(await problemsOf(stack, object)).toEqual([]);
    await stack.wharf('attr', 'set', object, 'gauge=north', '--file', 'a.txt');
    await publish(stack, object);
    await must(stack, 'POST', `objects/${object}/reopen`);
    await ingest(stack, { 'a.txt': 'replaced', 'c.csv': 'x,y' }, { object });
    expect(await problemsOf(stack, object)).toEqual([]);
    await indexed(object);
    await expect.poll(() => queryCatalog(stack, 'select from search_extractions where not done')).toEqual([]);
    expect(await problemsOf(stack, object)).toEqual([]);
    const sound = await rowsOf(object);
    for (const [change, condition = 'true'] of [
      ['delete from search_progress'],
      ['delete from search_cards', "audience = 'world'"],
      ["update search_cards set creators = '{Nobody}'"],
      ["update search_cards set media_types = '{}'"],
      ["update search_passages set words = 'dunes'", "kind = 'title'"],
      ['delete from search_passages', "kind = 'file-name' and key = 'b.bin'"],
      ['delete from search_passages', "kind = 'text' and number = 2"],
      ["update search_passages set text = 'other'", "kind = 'file-attribute'"],
      ['delete from search_extractions', "kind = 'text'"],
      ['delete from search_extractions', "kind = 'file-attribute'"],
    ]) {
      const damage = `${change} where object_id = $1 and ${condition} returning 1`;
      expect(await queryCatalog(stack, damage, [object]), damage).not.toEqual([]);
      expect(await problemsOf(stack, object), damage).toEqual(['index repaired']);
      await expect.poll(() => rowsOf(object)).toEqual(sound);
    }
    expect(await problemsOf(stack, object)).toEqual([]);
    expect((await must(stack, 'GET', 'search?q=word2500', undefined, { token: null })).items).toMatchObject([
      { id: object },
    ]);
  }, 240_000);
});
