// The contract of PID providers, and publications that depend on a registrar.
import { beforeEach, describe, expect, test } from 'vitest';
import { dataCiteProvider } from '../../core/publishing/providers/datacite.js';
import { handleProvider } from '../../core/publishing/providers/handle.js';
import { toDataCite } from '../../model/objects/datacite-record.js';
import { erase } from '../support/erasures.js';
import { digest, inventoryOf, ownStack } from '../support/fixtures.js';
import { closeGate } from '../support/gate.js';
import { must, newObject } from '../support/people.js';
import { startDataCite, startHandleServer } from '../support/registrars.js';
import { codesOf } from './scenes.js';

const [dataCite, handles] = [await startDataCite(), await startHandleServer()];

describe.for([
  ['DataCite', dataCite, dataCiteProvider],
  ['Handle', handles, handleProvider],
])('%s', ([, registrar, providerOf]) => {
  const provider = providerOf(registrar.account, 5000);
  const record = toDataCite(
    { title: 'Tides', creators: [{ name: 'Institute' }] },
    {
      identifier: { identifier: '10.1/x', identifierType: 'DOI' },
      publisher: { name: 'P' },
      publicationYear: 2026,
      types: { resourceTypeGeneral: 'Dataset' },
    },
  );
  const register = (pid, visibility = 'findable', using = provider) =>
    using.register({ pid, visibility, record, url: 'https://example.org/o', object: 'o', size: 1, sha256: 'ab' });
  const states = () => [...registrar.records.values()].map(({ state }) => state);
  beforeEach(() => {
    registrar.records.clear();
    Object.assign(registrar, { calls: 0, mood: () => undefined });
  });

  test('chooses without calling out, and makes nothing findable that is only reserved', async () => {
    const pid = provider.choose();
    expect([registrar.calls, pid === provider.choose()]).toEqual([0, false]);
    await register(pid, 'reserved');
    expect(states()).not.toContain('findable');
    await register(pid);
    expect([...registrar.records.values()]).toMatchObject([
      { name: pid.slice(4).toLowerCase(), state: 'findable', url: 'https://example.org/o' },
    ]);
  });

  test.for(['down', 'drop'])('may be asked again after "%s", and leaves one record', async (mood) => {
    const pid = provider.choose();
    registrar.mood = () => mood;
    await expect(register(pid)).rejects.toMatchObject({ code: 'unavailable' });
    registrar.mood = () => undefined;
    await register(pid);
    expect(states()).toEqual(['findable']);
  });

  test("passes on a refusal in the registrar's words", async () => {
    const stranger = providerOf({ ...registrar.account, password: 'wrong' }, 5000);
    await expect(register(provider.choose(), 'findable', stranger)).rejects.toMatchObject({
      code: 'registrar-refused',
      message: expect.stringContaining('Bad credentials'),
    });
  });
});

describe('a server that mints DOIs', () => {
  const stack = ownStack(() => ({
    WHARF_PID_PROVIDER: 'datacite',
    WHARF_HEARTBEAT_TIMEOUT: '3s',
    ...Object.fromEntries(
      Object.entries(dataCite.account).map(([name, value]) => [`WHARF_DATACITE_${name.toUpperCase()}`, value]),
    ),
  }));
  const start = (object) => must(stack, 'POST', 'publications', { object, license: 'MIT' });
  const registered = (object) => [...dataCite.records.values()].filter(({ url }) => url.includes(object));
  const statesOf = (object) => registered(object).map(({ state }) => state);
  const asVisitor = (object) => stack.api('GET', `objects/${object}`, { token: null });
  beforeEach(() => {
    dataCite.mood = () => undefined;
  });

  test.for([
    'with its checks about to be recorded',
    'with its PIDs stored but not registered',
    'with its snapshot about to be frozen',
    'with its snapshot about to be released',
  ])('makes one snapshot and one PID after SIGKILL of the worker %s', async (moment) => {
    const object = await newObject(stack);
    const gate = await closeGate(stack, moment);
    const { id } = await start(object);
    await gate.reached();
    expect((await asVisitor(object)).http).toBe(404);
    stack.kill('worker');
    await gate.open();
    const { pid, objectPid } = await stack.settled(id);
    expect(await asVisitor(object)).toMatchObject({ snapshots: [{ number: 1, version: 2, pid }] });
    expect(registered(object).map(({ name, state }) => `doi:${name} ${state}`)).toEqual([
      `${pid} findable`,
      `${objectPid} findable`,
    ]);
    expect(inventoryOf(stack, object).head).toBe('v2');
  });

  test('waits for a registrar that is down or drops its reply, and hides a withdrawn DOI', async () => {
    const object = await newObject(stack, { 'a b': 'abc' });
    dataCite.mood = () => 'down';
    const { id } = await start(object);
    await expect
      .poll(() => stack.operation(id))
      .toMatchObject({ done: false, error: { message: 'DataCite answers 503.' } });
    expect((await asVisitor(object)).http).toBe(404);
    const moods = [undefined, 'drop'];
    dataCite.mood = () => moods.shift();
    const { pid, state } = await stack.settled(id);
    expect([state, statesOf(object)]).toEqual(['SUCCESSFUL', ['findable', 'findable']]);
    for (const text of [object, '3 bytes', digest(`${digest('abc')}  a b\n`)])
      expect(registered(object)[0].text).toContain(text);
    expect(await (await stack.fetch(`/${pid.toUpperCase()}/a%20b`, { token: null })).text()).toBe('abc');

    await stack.wharf('withdraw', `${object}:v1`, '--reason', 'Wrong units');
    await expect.poll(() => statesOf(object)).toEqual(['registered', 'registered']);
  });

  test.for(['draft', 'findable'])(
    'fails with the message of a registrar that refuses a %s DOI, and leaves no lock',
    async (refused) => {
      const object = await newObject(stack);
      dataCite.mood = ({ state }) => state === refused && 'refuse';
      const { id } = await start(object);
      const failed = await stack.settled(id);
      expect(failed.error).toEqual({ code: 'registrar-refused', message: expect.stringContaining('Not on our terms') });
      expect([(await asVisitor(object)).http, (await must(stack, 'GET', `objects/${object}`)).state]).toEqual([
        404,
        'open',
      ]);
      dataCite.mood = () => undefined;
      await must(stack, 'POST', `operations/${id}/retry`);
      expect(await stack.settled(id)).toMatchObject({ state: 'SUCCESSFUL', pid: failed.pid, snapshot: 1 });
      expect(statesOf(object)).toEqual(['findable', 'findable']);
    },
  );

  test("says what a collection's publication had opened when the registrar refused it", async () => {
    const [member, object] = [await newObject(stack), await newObject(stack)];
    await stack.settled(
      (await must(stack, 'POST', 'publications', { object: member, license: 'MIT', audience: 'USERS' })).id,
    );
    await must(stack, 'PUT', `objects/${object}/members`, { members: [member] });
    dataCite.mood = ({ state, url }) => state === 'findable' && url.includes(object) && 'refuse';
    const { id } = await must(stack, 'POST', 'publications', { object, license: 'MIT', audience: 'WORLD' });
    const failed = await stack.settled(id);
    expect([failed.state, (await asVisitor(member)).http, (await asVisitor(object)).http]).toEqual([
      'FAILED',
      200,
      404,
    ]);
    expect(codesOf(failed)).toEqual(expect.arrayContaining(['members-published', 'wider-audience']));

    dataCite.mood = () => undefined;
    await must(stack, 'POST', `operations/${id}/retry`);
    const retried = await stack.settled(id);
    expect([retried.state, codesOf(retried).includes('members-published')]).toEqual(['SUCCESSFUL', false]);
  });

  test('leaves the DOIs of an object that is erased whole resolving, and describing nothing', async () => {
    const object = await newObject(stack, undefined, { title: 'Gait of patients' });
    await stack.settled((await start(object)).id);
    expect(JSON.stringify(registered(object))).toContain('Gait');
    await erase(stack, object);
    await expect.poll(() => statesOf(object)).toEqual(['registered', 'registered']);
    expect(JSON.stringify(registered(object))).not.toContain('Gait');
    expect(
      (await stack.fetch(registered(object)[0].url, { token: null, headers: { accept: 'text/html' } })).status,
    ).toBe(410);
  });

  test('registers nothing before all checks pass', async () => {
    const [object, calls] = [await newObject(stack), dataCite.calls];
    const { error } = await stack.settled((await must(stack, 'POST', 'publications', { object })).id);
    expect([error.code, dataCite.calls]).toEqual(['missing-metadata', calls]);
  });
});
