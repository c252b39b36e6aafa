import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Extractor } from '../../dist/core/search/extractor.js';
import { deposit, isAlive, makeTree, shared } from '../support/fixtures.js';
import { closeGate, queryCatalog } from '../support/gate.js';
import { needProgram } from '../support/outside.js';
import { newObject, newUser } from '../support/people.js';
import { newFolder } from '../support/stack.js';
import { idsFound, indexed, indexedObject, search, uniqueWord } from './support.js';

async function readAll(extractor, file) {
  const portions = [];
  for await (const portion of extractor.read({ format: 'plain', file })) portions.push(portion);
  return { text: portions.flatMap(({ passages }) => passages.map(({ text }) => text)), ...portions.at(-1).end };
}

function extractorsOf(worker) {
  const children = readFileSync(`/proc/${worker}/task/${worker}/children`, 'utf8').split(' ').filter(Boolean);
  return children.map(Number);
}

test('indexes all names of a large object, and reads identical bytes once', async () => {
  const word = uniqueWord();
  const files = Object.fromEntries(Array.from({ length: 1100 }, (_, index) => [`d/${word}n${index}.txt`, word]));
  const object = await indexed(await deposit(shared, files));
  await indexedObject({ 'again.txt': word }, { object });
  const counts = 'select kind, count(*)::int from search_passages where object_id = $1 group by kind';
  expect(await queryCatalog(shared, counts, [object])).toEqual(
    expect.arrayContaining([
      { kind: 'file-name', count: 1101 },
      { kind: 'text', count: 1 },
    ]),
  );
  expect(await idsFound(`${word} ${word}n0 ${word}n999`)).toEqual([object]);
});

test('resumes a long text after the worker is killed, and its extractors end with it', async () => {
  const [word, owner, stranger] = [uniqueWord(), await newUser(shared), await newUser(shared)];
  const text = `${word}first ${'so viele worte, '.repeat(80_000)}${word}last`;
  const gate = await closeGate(shared, 'with part of a long text indexed');
  const object = await newObject(shared, { 'long.txt': text }, { token: owner.token });
  await gate.reached();
  await expect.poll(() => idsFound(`${word}first`)).toEqual([object]);
  const extractors = extractorsOf(shared.pidOf('worker'));
  expect(extractors.map((pid) => getPriority(pid) >= 10)).toContain(true);
  shared.kill('worker');
  expect(await search(`${word}last`, { token: owner.token })).toMatchObject({ total: 0, pending: 1 });
  expect((await search('', { token: stranger.token })).pending).toBe(0);
  await gate.open();
  await expect.poll(() => extractors.filter(isAlive)).toEqual([]);
  await indexed(object);
  expect(await idsFound(`"worte ${word}last"`)).toEqual([object]);
});

test('stops at the limit on characters, and says so', async () => {
  const extractor = new Extractor({ characters: 10, timeoutMs: 60_000 });
  const read = await readAll(extractor, join(makeTree({ a: 'one two three four' }), 'a')).finally(() =>
    extractor.stop(),
  );
  expect(read).toEqual({ text: ['one two th'], problem: 'Only its first 10 characters are indexed.' });
});

test('gives up on a file that takes too long', async (context) => {
  needProgram(context, 'mkfifo', 'coreutils');
  const endless = join(newFolder(), 'endless');
  execFileSync('mkfifo', [endless]);
  const extractor = new Extractor({ characters: 10, timeoutMs: 300 });
  await expect(readAll(extractor, endless)).rejects.toThrow('takes too long');
});
