import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, openSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { cleanEnvironment, isAlive, newFolder, PROJECT, READY, Stack } from './stack.js';

const homes = () => join(process.env.WHARF_TEST_SCRATCH, 'homes');
// Every test on a shared stack then also shows that such a home works.
const ownHome = () => join(homes(), `a user's home #${process.pid} (100%)`);

/**
 * The stack of one of Vitest's workers, so that a test file may kill its processes or look at all of its folders.
 * A file's first use starts it, or empties it of what the file before has left. That use may be in a getter, and so it blocks.
 */
export class SharedStack extends Stack {
  constructor() {
    super(null);
    let home;
    Object.defineProperty(this, 'home', { get: () => (home ??= emptyRunningHome()) });
  }
}

function emptyRunningHome() {
  const home = ownHome();
  if (existsSync(home)) {
    const { status, stderr } = freshHome('restore', home);
    if (status === 0) return home;
    console.warn(`Starting a new stack, since the last could not be emptied:\n${stderr}`);
    discardSharedStack();
  }
  start(home);
  const { status, stderr } = freshHome('save', home);
  if (status !== 0) throw new Error(stderr);
  return home;
}

function freshHome(action, home) {
  const script = join(PROJECT, 'test/support/fresh-home.mjs');
  return spawnSync(process.execPath, [script, action, home], { env: cleanEnvironment(), encoding: 'utf8' });
}

function blockUntil(condition) {
  while (!condition()) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}

function start(home) {
  mkdirSync(join(home, 'logs'), { recursive: true, mode: 0o700 });
  const log = join(home, 'logs/up.log');
  const output = openSync(log, 'w');
  const up = new Stack(home, { spawnOptions: { stdio: ['ignore', output, output] } }).launch({
    WHARF_RECONCILE_INTERVAL: '2s',
    SERVER_SECRET: 'not-for-apps',
    WHARF_SHARED_FOLDER: join(home, 'shared'),
    WHARF_PROCESSOR_FOLDER: join(home, 'processors'),
  });
  up.unref();
  blockUntil(() => READY.test(readFileSync(log, 'utf8')) || !isAlive(up.pid));
  if (!isAlive(up.pid)) throw new Error(`wharf up ended:\n${readFileSync(log, 'utf8')}`);
}

function stop(folders) {
  const running = folders.map((home) => new Stack(home)).filter((stack) => stack.has('run/addresses.json'));
  const pids = running.map((stack) => stack.pidOf('up'));
  for (const pid of pids.filter(isAlive)) process.kill(pid, 'SIGTERM');
  blockUntil(() => !pids.some(isAlive));
}

/** Of a slow file that brings its own stack. */
export function needsNoSharedStack(file) {
  return file.endsWith('.slow.ts') && /\bownStack\(|\bnew (Stack|Cluster)\(/.test(readFileSync(file, 'utf8'));
}

export function discardSharedStack() {
  if (!existsSync(ownHome())) return;
  stop([ownHome()]);
  renameSync(ownHome(), newFolder());
}

export function stopSharedStacks() {
  if (existsSync(homes())) stop(readdirSync(homes()).map((name) => join(homes(), name)));
}
