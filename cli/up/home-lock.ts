import { ftruncateSync, writeSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Home } from '../../core/settings/home.js';
import { messageOf, WharfError } from '../../lib/errors.js';
import { tryLockFile } from '../../lib/files/file-lock.js';
import { readTextIfPresent } from '../../lib/files/files.js';
import { forgetAddresses } from './addresses.js';
import type { ChildName } from './child.js';

/** Each tier needs the one after it, and so is stopped before it. */
export const STOP_TIERS: ChildName[][] = [['node', 'worker'], ['api'], ['temporal', 'postgres']];

/** Makes the home's folders, and returns a descriptor that keeps others out until it is closed. */
export async function lockHome(home: Home): Promise<number> {
  try {
    for (const folder of [home.root, home.logs, home.staging, home.tasks, home.run])
      await mkdir(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new WharfError('cannot-start', `${home.root} cannot be used as a home: ${messageOf(error)}`);
  }
  const lockFile = join(home.run, 'up.pid');
  const lock = tryLockFile(lockFile);
  if (lock === undefined) {
    const url = JSON.parse((await readTextIfPresent(home.credentials)) ?? '{}').url;
    const holder = `process ${(await readTextIfPresent(lockFile))?.trim()}${url ? `, at ${url}` : ''}`;
    throw new WharfError(
      'cannot-start',
      `Datawharf is already running in ${home.root} (${holder}). Stop it, or choose another --home.`,
    );
  }
  ftruncateSync(lock);
  writeSync(lock, `${process.pid}\n`);
  await forgetAddresses(home);
  return lock;
}
