import { existsSync, mkdirSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isAlive, READY, Stack } from './stack.js';

const homes = () => join(process.env.WHARF_TEST_SCRATCH, 'homes');

/**
 * The stack of one of Vitest's workers, so that a test file may kill its processes or look at all of its folders.
 * It starts when it is first used. That may be in a getter, so the start blocks.
 */
export class SharedStack extends Stack {
  constructor() {
    // Every test on a shared stack then also shows that such a home works.
    const home = join(homes(), `a user's home #${process.env.VITEST_POOL_ID} (100%)`);
    super(home);
    Object.defineProperty(this, 'home', { get: () => (existsSync(home) ? home : start(home)) });
  }
}

function start(home) {
  mkdirSync(home, { recursive: true, mode: 0o700 });
  const log = join(home, 'up.log');
  const output = openSync(log, 'w');
  const up = new Stack(home, { spawnOptions: { stdio: ['ignore', output, output] } }).launch({
    WHARF_RECONCILE_INTERVAL: '2s',
    SERVER_SECRET: 'not-for-apps',
    WHARF_SHARED_FOLDER: join(home, 'shared'),
    WHARF_PROCESSOR_FOLDER: join(home, 'processors'),
  });
  up.unref();
  while (!READY.test(readFileSync(log, 'utf8'))) {
    if (!isAlive(up.pid)) throw new Error(`wharf up ended:\n${readFileSync(log, 'utf8')}`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  }
  return home;
}

export async function stopSharedStacks() {
  const stacks = existsSync(homes()) ? readdirSync(homes()).map((name) => new Stack(join(homes(), name))) : [];
  const pids = stacks.filter((stack) => stack.has('run/addresses.json')).map((stack) => stack.pidOf('up'));
  for (const pid of pids.filter(isAlive)) process.kill(pid, 'SIGTERM');
  while (pids.some(isAlive)) await sleep(50);
}
