import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { vi } from 'vitest';
import { cleanEnvironment } from './stack.js';
/** Starts a server for the tests of one file, and ends it by its id. Its output goes to `log`. */
export function startDaemon([program, ...args], env = cleanEnvironment()) {
  const child = spawn(program, args, { env });
  const exit = once(child, 'exit');
  const daemon = {
    log: '',
    exit,
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      await exit;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      daemon.log += chunk;
    });
  }
  return daemon;
}

export function hasPrograms(...names) {
  return names.every((name) => spawnSync('sh', ['-c', `command -v ${name}`]).status === 0);
}

/** Waits for a condition where `expect.poll` is not allowed, as in hooks. */
export function eventually(condition, describe = () => '', timeout = 90_000) {
  return vi
    .waitUntil(condition, { timeout, interval: 200 })
    .catch(() => Promise.reject(new Error(`It never became ready. ${describe()}`)));
}

/** The complete lines of a log in JSON. */
export function linesOf({ log }) {
  return log
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
