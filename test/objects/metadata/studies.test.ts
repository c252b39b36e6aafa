import { expect, test } from 'vitest';
import { shared, uniqueName } from '../../support/fixtures.js';
import { must, newObject, newUser, publish } from '../../support/people.js';

// ORCID's own example record.
const ORCID = '0000-0002-1825-0097';

test('describes a study, its investigations and their objects', async () => {
  const [object, { name: manager }] = [await newObject(shared), await newUser(shared)];
  const options = [
    '--notes',
    'Two winters',
    '--start',
    '2024-11-01',
    '--person',
    `Test Person <${ORCID}>`,
    '--unit',
    'default/default',
  ];
  const study = await shared.wharf(
    'study',
    'add',
    'Sea ice',
    ...options,
    '--manager',
    manager,
    '--legal-note',
    'No personal data',
  );
  const described = {
    notes: 'Two winters',
    startDate: '2024-11-01',
    people: [{ name: 'Test Person', orcid: `https://orcid.org/${ORCID}` }],
    units: ['default/default'],
  };
  expect(study).toMatchObject({ ...described, manager, legalNote: 'No personal data' });
  const { id } = await shared.wharf('investigation', 'add', study.id, 'Cores', ...options);
  await shared.wharf('investigation', 'place', id, object);
  expect(await shared.wharf('study', 'show', study.id)).toMatchObject({ investigations: [{ id, ...described }] });
  expect(await shared.wharf('investigation', 'show', id)).toMatchObject({ objects: [{ id: object }] });
  expect(await shared.wharf('study', 'edit', study.id, '--notes', '')).toMatchObject({
    notes: null,
    legalNote: 'No personal data',
  });

  const remove = async (path) => (await shared.api('DELETE', path)).http;
  expect([await remove(`studies/${study.id}`), await remove(`investigations/${id}`)]).toEqual([409, 409]);
  await must(shared, 'PUT', `objects/${object}/investigation`, { investigation: null });
  expect([await remove(`investigations/${id}`), await remove(`studies/${study.id}`)]).toEqual([200, 200]);
});

test.for([
  [{ people: [{ name: 'Test Person', orcid: '0000-0002-1825-0098' }] }, 'people.0.orcid: has a wrong check digit'],
  [{ startDate: '2024-02-30' }, 'startDate'],
  [{ startDate: '2024-02-02', endDate: '2024-02-01' }, 'is before the start'],
  [{ legalNote: 'a\x0bb' }, 'legalNote: contains a character that XML cannot carry'],
  [{ units: ['no/such'] }, 'no unit "no/such"'],
])('refuses a study with %j', async ([fields, message]) => {
  expect((await shared.api('POST', 'studies', { json: { title: 'Study', ...fields } })).detail).toContain(message);
});

test('refuses an edit of a study that has changed since it was read', async () => {
  const { id } = await must(shared, 'POST', 'studies', { title: 'Study' });
  const edit = async (notes) =>
    (await shared.api('PATCH', `studies/${id}`, { json: { notes }, headers: { 'if-match': '"0"' } })).http;
  expect([await edit('first'), await edit('second')]).toEqual([200, 412]);
});

test("holds an investigation's objects to the schemas that it requires", async () => {
  const newSchema = async () =>
    (await must(shared, 'POST', 'schemas', { name: uniqueName('schema'), files: [{ path: 's', text: '{}' }] })).name;
  const [first, second, object] = [await newSchema(), await newSchema(), await newObject(shared)];
  const study = (await must(shared, 'POST', 'studies', { title: 'Study' })).id;
  const { id } = await must(shared, 'POST', 'investigations', { study, title: 'Cores', requiredSchemas: [first] });
  const place = () => must(shared, 'PUT', `objects/${object}/investigation`, { investigation: id });
  const addDocument = (schema) => must(shared, 'PUT', `objects/${object}/documents/${schema}?schema=${schema}`, {});

  await expect(place()).rejects.toThrow(first);
  await addDocument(first);
  await place();
  await expect(must(shared, 'DELETE', `objects/${object}/documents/${first}`)).rejects.toThrow('Add another');
  await must(shared, 'PATCH', `investigations/${id}`, { requiredSchemas: [first, second] });
  await expect(publish(shared, object)).rejects.toThrow(second);
  await addDocument(second);
  expect(await publish(shared, object)).toMatchObject({ snapshot: 1 });
});
