import { readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LIMITS } from '../../lib/limits.js';
import { nameOf, parentOf } from '../../lib/paths.js';
import { APP_ENTRY_POINT } from '../../model/tasks/apps.js';
import type { Folders } from './workspace.js';

const MARKER = 'dataworkflow_substitution';

const VARIABLES: Record<string, keyof Folders> = {
  'data.input.dir': 'input',
  'data.output.dir': 'output',
  'working.dir': 'working',
  'temp.dir': 'temp',
};

/** Latin-1 maps each byte to one character and back, so all other bytes stay as they are, in any encoding. */
export function substitute(content: Buffer, folders: Folders): Buffer {
  const replaced = content.toString('latin1').replace(/\$\{([a-z.]+\.dir)\}/g, (text, name: string) => {
    const folder = VARIABLES[name];
    return folder ? Buffer.from(folders[folder]).toString('latin1') : text;
  });
  return Buffer.from(replaced, 'latin1');
}

/** Substitutes in run.sh, and in the small files of each folder that holds the marker. */
export async function substituteInApp(appFolder: string, paths: string[], folders: Folders): Promise<void> {
  const marked = new Set(paths.filter((path) => nameOf(path) === MARKER).map(parentOf));
  for (const path of paths) {
    const file = join(appFolder, path);
    const isMarked = marked.has(parentOf(path)) && (await stat(file)).size < LIMITS.substitutedFileBytes;
    if (isMarked || path === APP_ENTRY_POINT) await writeFile(file, substitute(await readFile(file), folders));
  }
}
