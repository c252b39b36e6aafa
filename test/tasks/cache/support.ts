import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { digest } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { logOf, runTask } from '../../support/nodes.js';

/** Text that no other test has. */
export const unique = (size = 32) => randomBytes(size / 2).toString('hex');

export const SUMS = 'cd "$INPUT_DIR"; find . -type f | sort | xargs sha256sum';

export function sumsOf(files) {
  return Object.keys(files)
    .sort()
    .map((path) => `${digest(files[path])}  ./${path}\n`)
    .join('');
}

/** Runs a task that has to succeed. Returns its log, and how many downloads were staged for it. */
export async function observe(stack, request) {
  const task = await runTask(stack, { reuse: false, ...request });
  expect(task.error).toBeNull();
  const staged = await queryCatalog(stack, "select from operations where parent_id = $1 and kind = 'download'", [
    task.id,
  ]);
  return { log: await logOf(stack, task), staged: staged.length };
}
