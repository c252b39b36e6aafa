import { deepEqual, equal, match } from 'node:assert/strict';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../support/command.mjs';
import { put, timeCommand } from '../support/objects.mjs';
import { missingPeers } from '../support/peers.mjs';
import { timed } from '../support/timing.mjs';

/** @typedef {import('../support/bench.mjs').Bench} Bench */

/** Commits the files, and gives a function that times `git status`. @param {Bench} bench @param {string} data */
async function gitStatusOf(bench, data) {
  const options = { cwd: data, env: { GIT_DIR: bench.path('git'), GIT_WORK_TREE: data } };
  const settings = ['user.name=Bench', 'user.email=bench@example.org', 'gc.auto=0'].flatMap((setting) => [
    '-c',
    setting,
  ]);
  /** @param {string[]} args */
  const git = (...args) => execute('git', [...settings, ...args], options);
  await git('init', '--quiet');
  await git('add', '.');
  await git('commit', '--quiet', '--message', 'All');
  return () => timed(async () => equal(await git('status', '--porcelain'), ''));
}

/** The same for `dvc status`. @param {Bench} bench @param {string} data */
async function dvcStatusOf(bench, data) {
  const cwd = bench.path('dvc');
  cpSync(data, join(cwd, 'data'), { recursive: true });
  const env = { DVC_NO_ANALYTICS: '1', DVC_SITE_CACHE_DIR: bench.path('dvc-cache') };
  /** @param {string[]} args */
  const dvc = (...args) => execute('dvc', args, { cwd, env });
  await dvc('init', '--no-scm');
  await dvc('config', 'core.check_update', 'false');
  await dvc('add', 'data');
  return () => timed(async () => match(await dvc('status'), /up to date/));
}

/** Each side first runs once untimed, which fills its own caches and the kernel's. @param {() => Promise<number>} work */
function warmed(work) {
  return () => work().then(work);
}

/** @param {import('../support/peers.mjs').Peer} peer */
function isThere(peer) {
  const [missing] = missingPeers([peer]);
  if (missing) console.log(`  skip the row against ${missing}`);
  return !missing;
}

/** @type {import('../support/bench.mjs').Case} */
export default {
  async run(bench) {
    const shape = { files: bench.scaled(100_000), size: 1024 };
    const data = bench.data(shape);
    const server = await bench.server();
    const copy = bench.path('copy');
    await server.wharf('clone', (await put(server, shape, data)).object, copy);
    const nothing = { added: [], changed: [], removed: [] };
    async function changes() {
      const { seconds, result } = await timeCommand(server, 'changes', copy);
      deepEqual(result.changes, nothing);
      return seconds;
    }
    async function push() {
      const path = 'part-0/file-0.bin';
      appendFileSync(join(copy, path), 'more');
      await server.wharf('changes', copy);
      const { seconds, result } = await timeCommand(server, 'push', copy);
      deepEqual(result.changes, { ...nothing, changed: [path] });
      return seconds;
    }

    if (isThere('git')) {
      const row = { work: 'changes, none in 100,000 files', against: 'git status', limit: 5 };
      await bench.compare(row, warmed(changes), warmed(await gitStatusOf(bench, data)));
    }
    if (isThere('dvc')) {
      const row = { work: 'push, one changed file of 100,000', against: 'dvc status', limit: 0.5 };
      await bench.compare(row, push, warmed(await dvcStatusOf(bench, data)));
    }
  },
};
