// Random changes and erasures against a plain map of paths. WHARF_TEST_SEEDS=4,5,6 tries other sequences.

import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, test, vi } from 'vitest';
import { Random } from '../../chaos/random.js';
import { untilReplicated } from '../../support/copies.js';
import { erase, filesWith } from '../../support/erasures.js';
import { digest, makeTree, ownStack } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { expectValidArchive } from '../../support/outside.js';
import { must } from '../../support/people.js';
import { clientOf, send, textsOf } from '../../support/transfers.js';
import { isAtOrBelow, TreeModel, withFolders, without } from './tree-model.js';

const SEEDS = (process.env.WHARF_TEST_SEEDS ?? '1,2,3,9').split(',');
const DECK = ['put', 'put', 'put', 'rm', 'rm', 'mv', 'mv', 'mv', 'revert', 'sync', 'sync', 'erase', 'erase'];
const ROUNDS = 3;
/** Some are the start of another, and one is beyond ASCII. */
const FOLDERS = ['s1', 's10', 's2', 'é 3'];
const FILES = ['a.tsv', 'a.tsv.gz', 'b', 'c%.json'];

vi.setConfig({ testTimeout: 600_000 });
const env = { WHARF_REPLICA: 'replica' };
const stack = ownStack(() => env);
const studies = [];

const filesOf = (tree) => Object.fromEntries([...tree].filter(([, text]) => text !== null));

class Study {
  model = new TreeModel();
  destroyed = [];
  steps = [];

  constructor(seed) {
    this.random = new Random('tree', seed);
    this.seed = seed;
  }

  #folder() {
    return Array.from({ length: this.random.between(0, 2) }, () => `${this.random.pick(FOLDERS)}/`).join('');
  }

  /** Texts recur, as in a study with the same channels for everyone. */
  #files(most) {
    const present = this.model.versions.length > 0 ? Object.values(filesOf(this.model.head)) : [];
    const text = () =>
      this.random.pick([
        ...present.slice(0, 3),
        '',
        ...[1, 2, 3, 4].map(() => `text-${this.random.bytes(8).toString('hex')}`),
      ]);
    return new Map(
      Array.from({ length: this.random.between(1, most) }, () => [this.#folder() + this.random.pick(FILES), text()]),
    );
  }

  async #deposit(tree, request) {
    const local = Array.from(tree, ([path, text]) => [text === null ? `${path}/` : path, text]);
    const operation = await send(stack, makeTree(Object.fromEntries(local)), { object: this.object, ...request });
    expect(operation.error).toBeNull();
    return operation;
  }

  async #finish(started) {
    return clientOf(stack).finish((await started).id);
  }

  /** Which of several alike files was renamed is the server's guess. It must be between a path that was there and one that is. */
  async #addUnlessEqual(tree, { unchanged = false }, source) {
    const [before, after] = [this.model.head, withFolders(tree)];
    expect(unchanged).toBe(isDeepStrictEqual(before, after));
    if (unchanged) return;
    const query = 'select path, moved_from from entries where object_id = $1 and since = $2 and moved_from is not null';
    const moves = await queryCatalog(stack, query, [this.object, this.model.versions.length + 1]);
    for (const { path, moved_from: from } of moves) expect([before.has(from), after.has(path)]).toEqual([true, true]);
    this.model.add(after, new Map(moves.map(({ path, moved_from: from }) => [path, from])), source);
  }

  async put() {
    const files = this.#files(6);
    this.object = (await this.#deposit(files)).object;
    this.model.add(new Map([...(this.model.versions.at(-1)?.tree ?? []), ...files]));
  }

  async rm(path) {
    await this.#finish(clientOf(stack).api.editTree(this.object, { remove: [path] }));
    this.model.add(without(this.model.head, path));
  }

  async mv(from) {
    const { head } = this.model;
    const to = this.#folder() + this.random.pick(head.get(from) === null ? FOLDERS : FILES);
    const moving = this.#finish(clientOf(stack).api.editTree(this.object, { move: [{ from, to }] }));
    if (to === from) return expect(moving).rejects.toThrow(/onto itself/);
    if (head.has(to) || isAtOrBelow(to, from)) return expect(moving).rejects.toThrow(/already|into itself/);
    await moving;
    this.model.move(from, to);
  }

  async revert() {
    const version = this.random.between(1, this.model.versions.length);
    const { tree } = this.model.versions[version - 1];
    const { unchanged } = await this.#finish(clientOf(stack).api.revertObject(this.object, { version }));
    await this.#addUnlessEqual(tree, { unchanged }, version);
  }

  /** On disk, one thing is renamed and another deleted, and some files are written. */
  async sync(path) {
    const local = new TreeModel();
    local.add(this.model.head);
    const to = this.#folder() + this.random.pick(local.head.get(path) === null ? FOLDERS : FILES);
    if (!local.head.has(to) && !isAtOrBelow(to, path)) local.move(path, to);
    const changed = new Map([...without(local.head, this.random.pick([...local.head.keys()])), ...this.#files(2)]);
    const tree = this.random.between(0, 4) > 0 ? changed : this.model.head;
    await this.#addUnlessEqual(tree, await this.#deposit(tree, { sync: true }));
  }

  async erase() {
    const path = this.random.pick(this.model.versions.flatMap(({ tree }) => [...tree.keys()]));
    const identical = this.random.between(0, 3) === 0;
    this.steps.push(`  ${path} ${identical}`);
    await erase(stack, this.object, [path], { identical });
    this.destroyed.push(...this.model.erase(path, identical));
  }

  async step(name) {
    const paths = [...(this.model.versions.at(-1)?.tree.keys() ?? [])];
    const path = paths.length > 0 && this.random.pick(paths);
    this.steps.push(`${path ? name : 'put'} ${path}`);
    await (path ? this[name](path) : this.put());
  }

  async #listed(version) {
    const { files, folders } = await must(stack, 'GET', `objects/${this.object}/files?version=${version}`);
    return new Map([...files, ...folders].map(({ path, sha256 = null }) => [path, sha256]));
  }

  async check({ all }) {
    const { versions } = this.model;
    const story = `Seed ${this.seed}:\n${this.steps.join('\n')}\n`;
    expect((await must(stack, 'GET', `objects/${this.object}`)).version, story).toBe(versions.length);
    for (const [index, { tree }] of [...versions.entries()].slice(all ? 0 : -1)) {
      const expected = new Map(Array.from(tree, ([path, text]) => [path, text === null ? null : digest(text)]));
      expect(await this.#listed(index + 1), `${story}Version ${index + 1}`).toEqual(expected);
    }
  }

  async checkBytes() {
    for (const [index, { tree }] of this.model.versions.entries())
      expect(await textsOf(stack, this.object, { version: index + 1 })).toEqual(filesOf(tree));
    for (const text of this.destroyed)
      expect(filesWith(text, join(stack.home, 'archive'), join(stack.home, 'replica'))).toEqual([]);
  }
}

test.concurrent.for(SEEDS)('follows the model through the sequence %s', async (seed) => {
  const study = new Study(seed);
  studies.push(study);
  for (const name of Array.from({ length: ROUNDS }, () => study.random.shuffled(DECK)).flat()) {
    await study.step(name);
    await study.check({ all: name === 'erase' });
  }
  await study.checkBytes();
});

test('has erased something, and leaves copies that ocfl-py and a verification accept', async (context) => {
  expect(studies.flatMap(({ destroyed }) => destroyed).length).toBeGreaterThan(SEEDS.length);
  for (const { object } of studies) await untilReplicated(stack, object);
  for (const root of ['archive', 'replica']) await expectValidArchive(context, stack, root);
  expect((await stack.wharf('verify')).problems).toEqual([]);
});

test('comes out of a rebuild the same, with the same history', async () => {
  const histories = () =>
    Promise.all(studies.map(({ object }) => must(stack, 'GET', `objects/${object}/history?limit=100`)));
  const before = await histories();
  await stack.down();
  expect(await stack.attempt(['rebuild', '--replace'], { env })).toMatchObject({ code: 0, warnings: [] });
  await stack.up(env);
  expect(await histories()).toEqual(before);
  for (const study of studies) {
    await study.check({ all: true });
    await study.checkBytes();
  }
});
