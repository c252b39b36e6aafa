// Two people change the same few names at random, as files and as folders. WHARF_TEST_SEEDS=7,8 tries other sequences.
import { lstatSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeTree, makeTree, readTexts, shared } from '../../support/fixtures.js';
import { textsOf } from '../../support/transfers.js';
import { cloneOf, NOTHING, objectWith, textsIn } from './copies.js';

const SEEDS = (process.env.WHARF_TEST_SEEDS ?? '1').split(',').map(Number);
const ROUNDS = 8;

const path = fc
  .array(fc.constantFrom('a', 'b'), { minLength: 1, maxLength: 3, size: 'max' })
  .map((names) => names.join('/'));
const edits = fc.array(fc.tuple(fc.constantFrom('write', 'write', 'write', 'folder', 'remove'), path), {
  minLength: 1,
  maxLength: 3,
});
const round = fc.tuple(edits, edits, fc.constantFrom('--keep-mine', '--take-theirs'), fc.boolean());

let written = 0;

function apply(copy, list) {
  for (const [action, target] of list) {
    const names = target.split('/');
    for (let above = ''; names.length > 1; ) {
      above = join(above, names.shift());
      if (lstatSync(join(copy, above), { throwIfNoEntry: false })?.isFile()) rmSync(join(copy, above));
    }
    rmSync(join(copy, target), { recursive: true, force: true });
    if (action !== 'remove') makeTree({ [action === 'folder' ? `${target}/` : target]: `text ${++written}` }, copy);
  }
}

async function push(object, copy) {
  const [before, { changes }] = await Promise.all([textsOf(shared, object), shared.wharf('changes', copy)]);
  const { code, error } = await shared.attempt(['push', copy, '--yes']);
  expect(error?.code ?? 'conflict').toBe('conflict');
  const [expected, local] = [{ ...before }, textsIn(copy)];
  for (const name of code === 0 ? changes.removed : []) delete expected[name];
  for (const name of code === 0 ? [...changes.added, ...changes.changed] : []) expected[name] = local[name];
  expect(await textsOf(shared, object)).toEqual(expected);
  return code === 0;
}

async function pull(copy, ...options) {
  const [before, { changes }] = [textsIn(copy), await shared.wharf('changes', copy)];
  const { code, setAside, error } = await shared.attempt(['pull', copy, ...options]);
  expect(error?.code ?? 'conflict').toBe('conflict');
  const after = { ...textsIn(copy), ...(setAside && readTexts(setAside.folder)) };
  for (const name of [...changes.added, ...changes.changed]) expect(after[name]).toBe(before[name]);
  return code === 0;
}

test.for(SEEDS)('no edit is lost, a push changes only its own paths, and the copies end alike (%s)', async (seed) => {
  const object = await objectWith({ 'a/a': '1', 'a/b/a': '2', 'b/a': '3' });
  const copies = [await cloneOf(object), await cloneOf(object)];
  for (const [mine, theirs, choice, pullsFirst] of fc.sample(round, { seed, numRuns: ROUNDS })) {
    apply(copies[0], mine);
    apply(copies[1], theirs);
    for (const copy of copies) {
      if (pullsFirst) await pull(copy);
      if (await push(object, copy)) continue;
      expect(await pull(copy, choice)).toBe(true);
      expect(await push(object, copy)).toBe(true);
    }
    copies.reverse();
  }
  for (const copy of [...copies, ...copies]) expect([await pull(copy), await push(object, copy)]).toEqual([true, true]);
  const entries = (copy) =>
    describeTree(copy).flatMap((entry) => (entry.path.startsWith('.wharf') ? [] : [[entry.path, entry.sha256]]));
  expect(entries(copies[0])).toEqual(entries(copies[1]));
  expect(textsIn(copies[0])).toEqual(await textsOf(shared, object));
  expect((await shared.wharf('changes', copies[0])).changes).toEqual(NOTHING);
});
