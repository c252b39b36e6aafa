import { createWriteStream, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { makeTree, ownStack } from '../../support/fixtures.js';
import { python, succeeds } from '../../support/outside.js';

const [MIB, GIB] = [2 ** 20, 2 ** 30];
const stack = ownStack();

const peakOf = (name) =>
  Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${stack.pidOf(name)}/status`, 'utf8'))[1]) / 1024;

const CHECK = `import hashlib, sys, zipfile
with zipfile.ZipFile(sys.argv[1]) as z:
    for name in z.namelist():
        digest = hashlib.sha256()
        with z.open(name) as file:
            while chunk := file.read(1 << 20): digest.update(chunk)
        print(f'{digest.hexdigest()}  {name}')`;

/** Deposits a file, with a small one behind it, and has Python read both out of a streamed and a staged ZIP. */
async function passThrough(size) {
  const folder = makeTree({ 'later.txt': 'lies beyond 4 GiB in the large ZIP' });
  await succeeds(['sh', '-c', `head -c ${size} /dev/urandom > big.bin`], { cwd: folder });
  const expected = await succeeds(['sha256sum', 'big.bin', 'later.txt'], { cwd: folder });
  const { object } = await stack.wharf('put', folder);
  rmSync(join(folder, 'big.bin'));
  const zip = join(folder, 'out.zip');
  await pipeline((await stack.fetch(`objects/${object}/content`)).body, createWriteStream(zip));
  expect(await python(CHECK, zip)).toBe(expected);
  rmSync(zip);
  await stack.wharf('get', object, zip, '--format', 'zip');
  expect(await python(CHECK, zip)).toBe(expected);
  rmSync(zip);
  return { api: peakOf('api'), worker: peakOf('worker') };
}

test('a file above 4 GiB passes through upload and ZIP download with flat memory', { timeout: 1_800_000 }, async () => {
  const small = await passThrough(400 * MIB);
  const large = await passThrough(4 * GIB + 100 * MIB);
  console.log('Peak MiB after 400 MiB, and after 4.1 GiB:', small, large);
  for (const name of ['api', 'worker']) expect(large[name] / small[name], name).toBeLessThan(1.5);
});
