import { join } from 'node:path';
import { expect, test } from 'vitest';
import { validate } from '../../../lib/ocfl/validate.js';
import { digest, inArchive, inventoryOf, makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { expectImported, makeOcflObject } from '../../support/ocfl.js';
import { must, newGroup, newUser } from '../../support/people.js';

test("imports each version as a group's member, and later only those that are new", async () => {
  const user = await newUser(shared);
  const group = await newGroup(shared, [[user, 'MEMBER']]);
  const states = [{ 'a/b.txt': 'one', 'bagit.txt': 'no bag' }, {}, { a: 'one', '\ufeffc': 'two' }];
  const options = { id: `urn:example:${uniqueName('x')}`, fixity: ['md5', 'blake2b-512'] };
  const folder = makeTree({ 'logs/old.log': 'log' }, makeOcflObject(states.slice(0, 2), options));
  const run = () => shared.attempt(['ocfl', 'import', folder, '--group', group.name], { token: user.token });

  const first = await run();
  expect(first).toMatchObject({
    code: 0,
    objects: [{ ocflId: options.id, added: 2 }],
    warnings: [{ code: 'not-imported', path: join(folder, 'logs/') }],
  });
  const [{ id }] = first.objects;
  makeOcflObject(states, { ...options, folder });
  expect((await run()).objects).toMatchObject([{ id, versions: 3, added: 1 }]);

  await expectImported(shared, id, folder);
  expect(await shared.api('GET', `objects/${id}`)).toMatchObject({ title: options.id, group: group.name });
  const { fixity } = inventoryOf(shared, id);
  for (const algorithm of ['md5', 'sha512', 'blake2b-512'])
    expect(fixity[algorithm][digest('one', algorithm.replace('-', ''))]).toEqual(['v1/content/data/a/b.txt']);
  expect(validate(inArchive(shared, id))).toMatchObject({ errors: [], warnings: [{ code: 'W004' }] });
});

test('keeps no fixity value that it has not checked', async () => {
  const { id } = await must(shared, 'POST', 'ingests');
  const send = (more, bytes) => {
    const header = {
      type: 'file',
      path: 'a',
      size: 1,
      sha256: digest('a'),
      fixity: { md5: digest('b', 'md5') },
      ...more,
    };
    return shared.api('POST', `ingests/${id}/batches`, { body: `${JSON.stringify(header)}\n${bytes}` });
  };
  expect(await send({}, 'a')).toMatchObject({ code: 'digest-mismatch', detail: expect.stringContaining('md5') });
  expect(await send({ stored: true }, '')).toMatchObject({ code: 'invalid-batch' });
  await must(shared, 'POST', `operations/${id}/cancel`);
});
