import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeTree, readTexts, restore, shared } from '../support/fixtures.js';
import { madeOnce } from '../support/matrix.js';
import { newApp, runTask } from '../support/nodes.js';
import { python } from '../support/outside.js';
import { must, newObject, newUser } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { signIn, visitOf } from '../support/visits.js';

const input = madeOnce(() => newObject(shared, { 'a/in': 'a', 'b/in': 'b' }));

test('a failed run shows the end of a long log, and gives out what it wrote until it is retried', async () => {
  const [outside, mended] = [makeTree({ private: 'private' }), newFolder()];
  const app = await newApp(
    shared,
    `[ ! -e "$2/mended" ] || exit 0
    cd "$OUTPUT_DIR"; mkdir d; echo half > d/table; ln -s "$1/private" link; truncate -s 1G huge
    echo first; yes 'a line with an ü in it' | head -n 800000; echo 'KeyError: mass' >&2; exit 3`,
  );
  const { code, stderr } = await shared.cli(['run', app, await input(), '--', outside, mended]);
  const id = /"wharf get (\w+) DIR"/.exec(stderr)[1];
  expect([code, stderr]).toEqual([1, expect.stringContaining('  a line with an ü in it\n  KeyError: mass\n')]);
  const { stdout: log } = await shared.cli(['logs', id]);
  expect(log.split('\n').filter((line) => line !== 'a line with an ü in it')).toEqual([
    'first',
    expect.stringContaining('Its middle is skipped'),
    '[1.8 MiB of the log left out here.]',
    'KeyError: mass',
    '',
  ]);

  const { partialOutput } = await must(shared, 'GET', `operations/${id}`);
  expect(partialOutput).toEqual({ files: 1, bytes: 5, leftOut: { files: 2, bytes: 2 ** 30 }, hasUncounted: false });
  expect(readTexts(await restore(shared, id))).toEqual({ 'd/table': 'half\n' });
  const zip = join(newFolder(), 'out.zip');
  await shared.wharf('get', id, zip, '--format', 'zip');
  expect(await python('import sys, zipfile; print(zipfile.ZipFile(sys.argv[1]).read("d/table"))', zip)).toBe(
    "b'half\\n'\n",
  );

  makeTree({ mended: '' }, mended);
  const retried = await shared.wharf('retry', id);
  expect([retried.partialOutput, shared.has('staging', id)]).toEqual([undefined, false]);
  expect(await (await shared.fetch(`tasks/${id}/log?last=100`)).text()).toMatch(/mass\n\[Attempt 2, \S+\]\n$/);
  expect((await shared.attempt(['get', id, newFolder()])).error.message).toContain(`wharf get ${retried.object}`);
});

test("partial output is its owner's while they may read the inputs, and goes on cancel", async () => {
  const [owner, object] = [await newUser(shared), await input()];
  await must(shared, 'PUT', `objects/${object}/grants/users/${owner.name}`, { role: 'viewer' });
  const app = await newApp(shared, 'cp "$INPUT_DIR/a/in" "$OUTPUT_DIR"; exit 1');
  const { id } = await runTask(shared, { app, inputs: [object] }, owner);
  const [visit, { cookie }] = [visitOf(shared), await signIn(shared, owner)];
  const page = await (await visit(`/operations/${id}`, { cookie })).text();
  const link = /href="([^"]+)">Download partial output/.exec(page)[1];
  expect((await visit(link, { cookie })).headers.get('content-type')).toBe('application/zip');

  await must(shared, 'DELETE', `objects/${object}/grants/users/${owner.name}`);
  expect((await shared.api('GET', `tasks/${id}/partial-output`, owner)).http).toBe(403);
  await must(shared, 'POST', `operations/${id}/cancel`, undefined, owner);
  await expect.poll(() => shared.has('staging', id)).toBe(false);
});

test('each failed item keeps both ends of its log, and its output in its own folder', async () => {
  const app = await newApp(
    shared,
    'cat "$INPUT_DIR"/*/in > "$OUTPUT_DIR/seen"; echo first; seq 20000; echo why; exit 1',
  );
  const failed = await shared.attempt(['run', app, await input(), '--each-of', '*/']);
  expect(readTexts(await restore(shared, failed.id))).toEqual({ 'a/seen': 'a', 'b/seen': 'b' });
  const log = await (await shared.fetch(`tasks/${failed.steps[0].task.id}/items/2/log`)).text();
  expect(log).toMatch(/^first\n1\n[\d\n]+\n\[\S+ KiB of the log left out here\.\]\n\d{5}\n[\d\n]+\n20000\nwhy\n$/);
});
