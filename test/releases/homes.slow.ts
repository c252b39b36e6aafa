import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { newKey, s3Of, textOf } from '../s3/support.js';
import { answersOf } from '../support/answers.js';
import { expectValidArchive, succeeds } from '../support/outside.js';
import { ingest, must } from '../support/people.js';
import { Stack } from '../support/stack.js';
import { PASSWORD, RELEASES, readRecorded, releases, SETTINGS } from './fixture.js';

vi.setConfig({ testTimeout: 300_000 });

describe.for(releases())('the home of release %s', (release) => {
  const { object, notes, key, unfinished, answers } = readRecorded(release, 'expected');
  const stack = new Stack();
  afterAll(() => stack.down());
  const unpack = (...names) =>
    succeeds(['tar', '-xzf', join(RELEASES, release, 'home.tar.gz'), '--no-same-owner', '-C', stack.home, ...names]);
  const ends = (id, state) => expect.poll(() => stack.operation(id)).toMatchObject({ done: true, state });

  /** A later release may add fields, and an ingest that carries on adds its object. */
  async function expectSameAnswers() {
    const found = await answersOf(stack);
    const isKnown = ({ id }) => `objects/${id}` in answers;
    found.objects.items = found.objects.items.filter(isKnown);
    for (const { units } of [found, answers]) for (const unit of units.items) delete unit.used;
    expect(found).toMatchObject(answers);
    expect(await stack.attempt(['verify'])).toMatchObject({ code: 0, problems: [] });
  }

  test('is restored from its backup, and gives the same answers', async () => {
    await unpack();
    const restored = await stack.wharf('restore', join(RELEASES, release, 'catalog.backup'));
    expect(restored.operations).toEqual({ succeeded: 0, resumed: 4, failed: 2 });
    await stack.up(SETTINGS);
    await expectSameAnswers();
    const { token } = await must(stack, 'POST', 'sign-in', { user: 'reader', password: PASSWORD }, { token: null });
    expect(await (await stack.fetch(`objects/${notes}/content/notes.txt`, { token })).text()).toBe('private');
    // Releases before 0.3.0 had no S3 keys.
    const s3 = s3Of(stack, key ?? (await newKey(stack, { name: 'reader' })));
    expect(await textOf(s3, `${notes}/notes.txt`)).toBe('private');
    await expect.poll(async () => (await must(stack, 'GET', 'search?q=spring')).items).toMatchObject([{ id: object }]);
  });

  test('carries its unfinished operations on, and takes new versions', async (context) => {
    await ends(unfinished.committed, 'SUCCESSFUL');
    for (const id of [unfinished.open, unfinished.download]) await ends(id, 'FAILED');
    await must(stack, 'POST', `publications/${unfinished.review}/approve`, {});
    await ends(unfinished.review, 'SUCCESSFUL');
    expect(await stack.operation(unfinished.embargo)).toMatchObject({
      done: false,
      waitingFor: expect.stringContaining('2999'),
    });
    expect((await stack.operation(unfinished.task)).waitingFor).toContain('idle');
    await must(stack, 'POST', `operations/${unfinished.task}/cancel`);
    await ends(unfinished.task, 'CANCELLED');
    expect(await ingest(stack, { more: 'more' }, { object: notes })).toMatchObject({ state: 'SUCCESSFUL', version: 2 });
    await expectValidArchive(context, stack);
  });

  test('is rebuilt from its archive alone', async () => {
    await stack.down();
    rmSync(stack.home, { recursive: true });
    mkdirSync(stack.home);
    await unpack('archive');
    expect((await stack.wharf('rebuild')).problems).toEqual([]);
    await stack.up(SETTINGS);
    expect(await textOf(s3Of(stack, await newKey(stack)), `${notes}@1/notes.txt`)).toBe('private');
    const found = await answersOf(stack);
    const isOfFiles = ([path]) => /\/(files|content|grants)/.test(path) || path === `objects/${object}`;
    expect(found).toMatchObject(Object.fromEntries(Object.entries(answers).filter(isOfFiles)));
  });
});
