// Makes a folder a working copy with an empty base. Fetching the files is then a pull like any other.
import { existsSync, mkdirSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { ORIGIN_FILE, RECORDS_FOLDER } from '../../../client/ignoring.js';
import { PathTaken, unwritable } from '../../../client/tree-writer.js';
import { systemCode } from '../../../lib/errors.js';
import { FORMAT, type Origin, WorkingCopy, writeRecord } from './working-copy.js';

/** Where the folder is a copy of just this already, as after an interruption, it is that one. */
export async function startCopy(folder: string, origin: Omit<Origin, 'format'>): Promise<WorkingCopy> {
  const file = join(folder, RECORDS_FOLDER, ORIGIN_FILE);
  if (existsSync(file)) {
    const copy = new WorkingCopy(realpathSync(folder));
    if ((['object', 'view', 'filter'] as const).every((key) => copy.origin[key] === origin[key])) return copy;
    throw new PathTaken(folder, 'is a working copy of another object, view or filter. Choose another folder');
  }
  try {
    mkdirSync(folder, { recursive: true });
    if (readdirSync(folder).some((name) => name !== RECORDS_FOLDER))
      throw new PathTaken(folder, 'is not empty. Choose another folder');
    mkdirSync(join(folder, RECORDS_FOLDER), { recursive: true });
    await writeRecord(file, `${JSON.stringify({ format: FORMAT, ...origin }, null, 2)}\n`);
  } catch (error) {
    if (['EEXIST', 'ENOTDIR'].includes(systemCode(error) ?? ''))
      throw new PathTaken(folder, 'has to be a folder, and a file is in the way');
    throw unwritable(folder, error);
  }
  return new WorkingCopy(realpathSync(folder));
}
