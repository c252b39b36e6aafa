import { expect, test } from 'vitest';
import { shared } from '../support/fixtures.js';
import { must, newObject, newUser } from '../support/people.js';
import { ask, decide, preview, reviewedGroup } from './scenes.js';

const reader = await newUser(shared, { maxRole: 'CURATOR' });
const asReader = { token: reader.token };
const group = await reviewedGroup([[reader, 'CURATOR']]);
const textAt = async (path) => (await shared.fetch(path, asReader)).text();

async function newCollection() {
  const [hidden, shown] = await Promise.all([newObject(shared), newObject(shared, undefined, { group })]);
  const object = await newObject(shared, undefined, { group, license: 'MIT' });
  await must(shared, 'PUT', `objects/${object}/members`, {
    members: [{ object: hidden, folder: 'hidden-folder' }, shown],
  });
  return { object, hidden, shown };
}

test.for(['revisions', 'events', 'dry run', 'failed publication', 'review'])(
  "a collection's %s name only the members that the reader may see",
  async (door) => {
    const { object, hidden, shown } = await newCollection();
    const doors = {
      revisions: () => textAt(`objects/${object}/revisions`),
      async events() {
        await ask(object, { release: false });
        return textAt(`events?object=${object}`);
      },
      'dry run': async () => JSON.stringify(await preview(object, {}, asReader)),
      'failed publication': async () => JSON.stringify(await ask(object, {}, asReader)),
      async review() {
        const publication = await ask(object, { license: 'MIT' });
        return textAt('reviews').finally(() => decide(publication, 'reject'));
      },
    };
    const text = await doors[door]();
    expect(text).toContain(shown);
    expect(text).not.toMatch(new RegExp(`${hidden}|hidden-folder`));
  },
);

test('a dry run does not tell what a hidden member holds', async () => {
  const { object, hidden } = await newCollection();
  const inner = await newObject(shared, undefined, { group });
  await must(shared, 'PUT', `objects/${hidden}/members`, { members: [inner] });
  const found = await preview(object, { license: 'MIT' }, asReader);
  expect(found.problems).toMatchObject([{ object, code: 'not-found' }]);
  expect(JSON.stringify(found)).not.toContain(inner);
});

test("a member's curator is not told the title of a collection that they may not read", async () => {
  const member = await newObject(shared, undefined, { group });
  await ask(await newObject(shared, undefined, { title: 'Unannounced', members: [member] }), { license: 'MIT' });
  const text = await textAt('reviews');
  expect([text.includes(member), text.includes('Unannounced')]).toEqual([true, false]);
});
