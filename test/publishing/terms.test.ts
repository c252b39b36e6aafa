// An object remembers its licence, audience and embargo.
import { describe, expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { afterSweeps, queryCatalog } from '../support/gate.js';
import { ingest, must, newObject, newUser, publish } from '../support/people.js';
import {
  ask,
  cancel,
  codesOf,
  decide,
  expectArchiveAgrees,
  preview,
  read,
  reopen,
  reviewedGroup,
  snapshotsOf,
} from './scenes.js';

const [SOON, LATE] = ['2998-01-01T00:00:00.000Z', '2999-01-01T00:00:00.000Z'];
const STRICT = { audience: 'USERS', embargo: LATE, license: 'CC-BY-NC-4.0' };
const HELD = { audience: 'USERS', embargoedUntil: LATE };
const group = await reviewedGroup();
const licenseOf = async (object) => (await must(shared, 'GET', `objects/${object}`)).metadata.license;

test.for([
  ['rejection', (publication) => decide(publication, 'reject')],
  ['cancellation', cancel],
])('the terms outlast a %s', async ([, end]) => {
  const object = await newObject(shared, undefined, { group, license: 'CC0-1.0' });
  await end(await ask(object, STRICT));
  expect(codesOf(await decide(await ask(object), 'approve'))).toEqual(['other-license', 'terms-kept']);
  expect([await snapshotsOf(object), await licenseOf(object)]).toMatchObject([[HELD], STRICT.license]);
});

test('the terms outlast a failed check, a closing, a withdrawal and a later snapshot', async () => {
  const object = await newObject(shared, undefined, { creators: [] });
  expect((await ask(object, STRICT)).error.code).toBe('missing-metadata');
  await must(shared, 'PATCH', `objects/${object}`, { creators: [{ name: 'Tide Lab' }] });
  await ask(object, { release: false });
  await ask(object);
  await must(shared, 'POST', `objects/${object}/snapshots/1/withdraw`, { reason: 'Wrong units' });
  await reopen(object);
  await ask(object);
  expect([await snapshotsOf(object), await licenseOf(object)]).toMatchObject([[HELD, HELD], STRICT.license]);
});

test('a licence that was edited since stands, and a request that was never possible is forgotten', async () => {
  const object = await newObject(shared, undefined, { group });
  await decide(await ask(object, { license: 'MIT' }), 'reject');
  await must(shared, 'PATCH', `objects/${object}`, { license: 'CC-BY-4.0' });
  expect(codesOf(await decide(await ask(object), 'approve'))).toEqual(['other-license']);
  expect((await ask(object, STRICT)).state).toBe('FAILED');
  await reopen(object);
  expect(await must(shared, 'GET', `objects/${object}/terms`)).toEqual({
    http: 200,
    audience: 'WORLD',
    license: 'CC-BY-4.0',
  });
});

test("a licence that would replace the object's own is announced each time, and an edit takes it back", async () => {
  const object = await newObject(shared, undefined, { group, license: 'CC-BY-NC-4.0' });
  const asked = await ask(object, { license: 'CC0-1.0' });
  expect(codesOf(asked)).toEqual(['other-license']);
  expect(codesOf(await decide(asked, 'reject'))).toEqual([]);
  expect(codesOf(await preview(object))).toContain('other-license');
  await ask(object, { release: false });
  expect(await licenseOf(object)).toBe('CC-BY-NC-4.0');
  await reopen(object);

  const licenseToCome = async () => (await must(shared, 'GET', `objects/${object}/terms`)).license;
  const { title } = await must(shared, 'GET', `objects/${object}`);
  await must(shared, 'PATCH', `objects/${object}`, { title, license: 'CC-BY-NC-4.0' });
  expect(await licenseToCome()).toBe('CC0-1.0');
  await shared.wharf('edit', object, '--license', 'CC-BY-NC-4.0');
  expect([await licenseToCome(), codesOf(await preview(object))]).toEqual(['CC-BY-NC-4.0', []]);
  await expectArchiveAgrees(object);
});

test('loosening takes options, is announced to the publisher and the curator, and counts once it is released', async () => {
  const object = await newObject(shared, undefined, { group });
  await decide(await ask(object, STRICT), 'reject');
  const options = ['--audience', 'everyone', '--no-embargo', '--license', 'MIT'];
  const changes = ['wider-audience', 'shorter-embargo', 'other-license'];
  expect(codesOf(await shared.wharf('publish', object, ...options, '--dry-run'))).toEqual(changes);
  const loose = { audience: 'WORLD', embargo: null, license: 'MIT' };
  const asked = await ask(object, loose);
  const review = (await must(shared, 'GET', 'reviews?limit=1000')).items.find((one) => one.object === object);
  expect(review.changes.map(({ code }) => code)).toEqual(changes);
  expect(await (await shared.fetch('/reviews')).text()).toContain(`This changes the terms of object ${object}`);
  await decide(asked, 'reject');
  expect(await must(shared, 'GET', `objects/${object}/terms`)).toMatchObject({ audience: 'USERS', embargo: LATE });
  const { pid } = await decide(await ask(object, loose), 'approve');
  expect(await read(`/${pid}/a.txt`)).toBe('a');
  await reopen(object);
  expect((await preview(object)).warnings).toEqual([]);
});

test('a snapshot for users opens to everyone only when it is published again unchanged, and that is said', async () => {
  const object = await newObject(shared);
  await publish(shared, object, { audience: 'USERS', embargo: SOON });
  await ask(object, { embargo: LATE });
  expect(await snapshotsOf(object)).toMatchObject([HELD]);
  const said = [{ code: 'wider-audience', message: expect.stringMatching(/opens to everyone.*without an audience/) }];
  expect((await preview(object)).warnings.slice(0, 1)).toMatchObject(said);
  const { id, warnings } = await must(shared, 'POST', 'publications', { object });
  expect(warnings.slice(0, 1)).toMatchObject(said);
  await shared.settled(id);
  expect(await snapshotsOf(object)).toMatchObject([{ audience: 'WORLD', embargoedUntil: LATE }]);
});

test('a retry does not undo stricter terms that were asked for since', async () => {
  const object = await newObject(shared, undefined, { group, license: 'MIT' });
  const first = await ask(object);
  await cancel(first);
  await decide(await ask(object, { embargo: LATE }), 'reject');
  await expect.poll(async () => (await shared.api('POST', `operations/${first.id}/retry`)).http).toBe(202);
  expect((await shared.settled(first.id)).error).toMatchObject({
    code: 'object-changed',
    message: expect.stringContaining('2999-01-01'),
  });
});

describe('a collection', () => {
  test('leaves its members the stricter terms that they have of their own', async () => {
    const [rejected, forUsers, plain] = await Promise.all([
      newObject(shared, undefined, { group }),
      newObject(shared),
      newObject(shared),
    ]);
    await decide(await ask(rejected, STRICT), 'reject');
    await publish(shared, forUsers, { audience: 'USERS' });
    const object = await newObject(shared, undefined, { members: [rejected, forUsers, plain] });
    const { warnings } = await decide(await ask(object, { license: 'MIT', embargo: SOON }), 'approve');
    expect(await Promise.all([rejected, forUsers, plain].map(snapshotsOf))).toMatchObject([
      [HELD],
      [{ audience: 'USERS', embargoedUntil: null }],
      [{ audience: 'WORLD', embargoedUntil: SOON }],
    ]);
    expect(await licenseOf(rejected)).toBe(STRICT.license);
    expect(warnings.filter(({ code }) => code === 'terms-kept')).toHaveLength(2);
  });

  test('names the members that its embargo does not cover', async () => {
    const [open, sooner, plain] = await Promise.all([newObject(shared), newObject(shared), newObject(shared)]);
    await Promise.all([publish(shared, open), publish(shared, sooner, { embargo: SOON })]);
    const object = await newObject(shared, undefined, { members: [open, sooner, plain] });
    expect((await preview(object, { license: 'MIT', embargo: LATE })).warnings).toMatchObject([
      { object: open, code: 'member-not-covered', message: expect.stringContaining('is open already') },
      { object: sooner, code: 'member-not-covered', message: expect.stringContaining('opens on 2998-01-01') },
    ]);
  });

  test('that opens without an audience takes along only the members that it released', async () => {
    const [own, along] = await Promise.all([newObject(shared), newObject(shared)]);
    await publish(shared, own, { audience: 'USERS' });
    const object = await newObject(shared, undefined, { members: [own, along] });
    await publish(shared, object, { audience: 'USERS' });
    await ask(object);
    expect(await Promise.all([own, along].map((id) => read(`objects/${id}/content/a.txt`)))).toEqual([404, 'a']);
  });

  test("sets no terms for a member that is not the publisher's", async () => {
    const user = await newUser(shared);
    const member = await newObject(shared);
    await must(shared, 'PUT', `objects/${member}/grants/users/${user.name}`, { role: 'GUEST' });
    const object = await newObject(shared, undefined, { members: [member], token: user.token });
    expect((await ask(object, STRICT, { token: user.token })).error.code).toBe('forbidden');
    expect((await preview(member)).embargo).toBeUndefined();
  });
});

test('a snapshot for users names the earlier ones that are for everyone', async () => {
  const object = await newObject(shared);
  const { pid } = await publish(shared, object, { embargo: SOON });
  await reopen(object);
  expect((await ask(object, { audience: 'USERS' })).warnings).toContainEqual(
    expect.objectContaining({ code: 'earlier-snapshot-public', message: expect.stringContaining(pid) }),
  );
});

describe('a longer embargo', () => {
  test('covers the earlier snapshots that are under one, and names those that are open', async () => {
    const object = await newObject(shared);
    const open = await publish(shared, object);
    await reopen(object);
    await ingest(shared, { late: 'late' }, { object });
    const second = await publish(shared, object, { embargo: SOON });
    await reopen(object);
    await ingest(shared, { late: 'later' }, { object });
    const { warnings } = await publish(shared, object, { embargo: LATE });
    expect((await snapshotsOf(object)).map(({ embargoedUntil }) => embargoedUntil)).toEqual([null, LATE, LATE]);
    expect(warnings).toMatchObject([
      { code: 'earlier-snapshot-open', message: expect.stringContaining(open.pid) },
      { code: 'embargo-extended', message: expect.stringContaining(second.pid) },
    ]);
    await expect.poll(async () => (await shared.operation(second.id)).waitingFor).toContain(LATE);
    await ask(object, { embargo: null });
    expect([await read(`/${second.pid}/late`), await read(`objects/${object}/content/late`)]).toEqual([403, 'later']);
    await expectArchiveAgrees(object);
  });

  test('covers them while it waits for a curator, and after a rejection', async () => {
    const objects = await Promise.all(
      [false, true].map(async (isRejected) => {
        const object = await newObject(shared, undefined, { group });
        await decide(await ask(object, { license: 'MIT', embargo: SOON }), 'approve');
        await reopen(object);
        const asked = await ask(object, { embargo: LATE });
        if (isRejected) await decide(asked, 'reject');
        return object;
      }),
    );
    await queryCatalog(shared, "update snapshots set embargoed_until = '2020-01-01' where object_id = any($1)", [
      objects,
    ]);
    for (const object of objects) {
      await afterSweeps(shared, async () => `${(await snapshotsOf(object))[0].embargoedUntil}`).not.toContain('2020');
      expect(await snapshotsOf(object)).toMatchObject([{ embargoedUntil: LATE }]);
    }
  });

  test('gives them their own dates back when it is corrected', async () => {
    const object = await newObject(shared);
    await publish(shared, object, { embargo: SOON });
    await reopen(object);
    await publish(shared, object, { embargo: LATE });
    await ask(object, { embargo: '2997-01-01' });
    expect((await snapshotsOf(object)).map(({ embargoedUntil }) => embargoedUntil.slice(0, 4))).toEqual([
      '2998',
      '2997',
    ]);
    await expectArchiveAgrees(object);
  });

  test("of a collection's next snapshot covers the members that shared the first", async () => {
    const member = await newObject(shared);
    const object = await newObject(shared, undefined, { members: [member] });
    await publish(shared, object, { embargo: SOON });
    await reopen(object);
    await publish(shared, object, { embargo: LATE });
    expect(await snapshotsOf(member)).toMatchObject([{ embargoedUntil: LATE }]);
  });

  test('also covers a snapshot that release 0.1.0 left with an earlier date', async () => {
    const object = await newObject(shared);
    await publish(shared, object, { embargo: LATE });
    await reopen(object);
    await ask(object);
    await queryCatalog(
      shared,
      "update snapshots set embargoed_until = '2020-01-01' where object_id = $1 and number = 1",
      [object],
    );
    await afterSweeps(shared, async () => `${(await snapshotsOf(object))[0].embargoedUntil}`).not.toContain('2020');
    expect(await snapshotsOf(object)).toMatchObject([{ embargoedUntil: LATE }, { embargoedUntil: LATE }]);
  });
});
