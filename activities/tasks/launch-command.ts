import { existsSync, statSync } from 'node:fs';
import { chmod, readFile, writeFile } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import type { Recipe } from '../../model/operations/recipes.js';
import { APP_ENTRY_POINT } from '../../model/tasks/apps.js';
import { variablesOf } from '../../model/tasks/parameters.js';
import type { Folders } from './workspace.js';

const SAVED_ON_WINDOWS = /^\xef\xbb\xbf|^[^\n]*\r\n/;
/** Chosen where the job runs, since an image or a cluster may lack bash. */
const ANY_SHELL = ['/bin/sh', '-c', 'exec "$(command -v bash || echo /bin/sh)" "$@"', 'sh'];

/** Makes run.sh run as its author meant, however it was saved. Returns the command, for the working folder. */
export async function prepareCommand(working: string): Promise<string[]> {
  let script = APP_ENTRY_POINT;
  let text = await readFile(join(working, script), 'latin1');
  if (SAVED_ON_WINDOWS.test(text)) {
    script = `.${APP_ENTRY_POINT}`;
    text = text.replace(/^\xef\xbb\xbf/, '').replaceAll('\r\n', '\n');
    await writeFile(join(working, script), text, 'latin1');
  }
  await chmod(join(working, script), 0o755);
  return [...(text.startsWith('#!') ? [] : ANY_SHELL), `./${script}`];
}

function hostPath(): string[] {
  return [...(process.env.PATH ?? '/usr/local/bin:/usr/bin:/bin').split(delimiter), dirname(process.execPath)];
}

export function findProgram(command: string, folders = hostPath()): string | undefined {
  return folders
    .map((folder) => join(folder, command))
    .find((file) => existsSync(file) && (statSync(file).mode & 0o111) !== 0);
}

export function isOnPath(command: string, folders?: string[]): boolean {
  return findProgram(command, folders) !== undefined;
}

/** All that an app gets of the node's environment, so that no secret can reach it. */
export function hostVariables(): Record<string, string> {
  return { PATH: hostPath().join(delimiter), LANG: process.env.LANG ?? 'C.UTF-8' };
}

export function appVariables(
  { input, output, working, temp }: Folders,
  { settings }: Pick<Recipe, 'settings'>,
): Record<string, string> {
  return {
    ...variablesOf(settings),
    HOME: temp,
    TMPDIR: temp,
    PWD: working,
    INPUT_DIR: input,
    OUTPUT_DIR: output,
    WORKING_DIR: working,
    TEMP_DIR: temp,
  };
}
