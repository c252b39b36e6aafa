// A long round of test/chaos/chaos.slow.ts. It keeps the home of a round that fails.
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError } from 'commander';
import { startVitest } from 'vitest/node';

/** @param {string} text */
function wholeNumber(text) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

const chaos = new Command('npm run chaos --')
  .description('Kill the processes of a new home at random under a mixed load, then check that nothing is lost')
  .option('--seed <number>', 'decides the load and the kills', wholeNumber, randomInt(1e9))
  .option('--kills <number>', 'how many', wholeNumber, 200)
  .parse()
  .opts();

const scratch = mkdtempSync(join(tmpdir(), 'wharf-chaos-'));
// No check may be skipped for lack of a validator.
Object.assign(process.env, { WHARF_TEST_SCRATCH: scratch, WHARF_TEST_ALL: '1' });
console.log(`${chaos.kills} kills with the seed ${chaos.seed}, in ${scratch}`);

const options = {
  root: fileURLToPath(new URL('..', import.meta.url)),
  include: ['test/chaos/chaos.slow.ts'],
  provide: { chaos },
  reporters: ['verbose'],
  hookTimeout: 300_000,
  watch: false,
};
await (await startVitest('test', [], { ...options, config: false })).close();
if (process.exitCode) console.error(`The home and its logs are kept in ${scratch}.`);
else rmSync(scratch, { recursive: true });
