// Runs an app with a node's own code, from local files and into a local folder.

import { constants, createReadStream, createWriteStream } from 'node:fs';
import { chmod, copyFile, mkdir, mkdtemp, readdir, utimes } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Handler } from '../../activities/tasks/handlers/handler.js';
import { handlerFor } from '../../activities/tasks/handlers/index.js';
import type { Job } from '../../activities/tasks/job.js';
import { installApp } from '../../activities/tasks/prepare-workspace.js';
import { failureOf, type JobContext, launch, watch } from '../../activities/tasks/run-job.js';
import { scanOutput } from '../../activities/tasks/scan-output.js';
import { Workspace } from '../../activities/tasks/workspace.js';
import { appPackageAt } from '../../client/app-package.js';
import { type LocalTree, scanPaths } from '../../client/scan.js';
import { inspectPackage } from '../../core/tasks/app-package.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { exists, removeTree } from '../../lib/files/files.js';
import { newId } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { defineApp } from '../../model/tasks/app-file.js';
import { APP_PACKAGE_PATH, type AppDefinition, settingsFor } from '../../model/tasks/apps.js';
import { type EnvironmentSettings, type HandlerName, resourcesFor } from '../../model/tasks/environments.js';
import { interruptibly } from '../interruption.js';
import { isJson, printBytes, printOutcome, say, table } from '../output.js';
import { sayWarnings } from '../waiting.js';

const FILES_SHOWN = 20;
const UNSEEN_PROGRAMS =
  "In the sandbox an app finds only the system's programs. If it lacks one of yours, or a package, add that environment with --folder.";

export interface TryOptions {
  set?: Record<string, string>;
  name?: string;
  version?: string;
  output?: string;
  handler?: HandlerName;
  folder?: string[];
}

interface Place {
  environment: EnvironmentSettings;
  handler: Handler;
}

/** Where a node would run it for someone who is no administrator, as far as this machine allows. */
async function placeFor(app: AppDefinition, options: TryOptions, workspaces: string): Promise<Place> {
  const name = options.handler ?? (app.image ? 'docker' : 'sandbox');
  if (name === 'docker' && !app.image)
    throw new WharfError('no-environment', 'Docker needs an image, and app.yaml names none.');
  const folders = options.folder?.map((folder) => resolve(folder));
  const environment = { name, handler: name, properties: [], parallel: 1, limits: {}, folders };
  const handler = await handlerFor(() => environment, workspaces);
  const problem = await handler.problem();
  if (!problem) return { environment, handler };
  if (options.handler || app.image || folders)
    throw new WharfError(
      'no-environment',
      `${problem} With --handler local, it runs with this machine's own programs.`,
    );
  say(`There is no sandbox here, so the app runs with all your rights, and sees more than on a node. ${problem}`);
  return placeFor(app, { handler: 'local' }, workspaces);
}

async function copyTree({ entries }: LocalTree, target: string, signal?: AbortSignal): Promise<void> {
  await mkdir(target, { recursive: true });
  for (const entry of entries) {
    signal?.throwIfAborted();
    const path = join(target, entry.path);
    await mkdir(entry.type === 'folder' ? path : dirname(path), { recursive: true });
    if (entry.type === 'folder') continue;
    await copyFile(entry.source, path, constants.COPYFILE_FICLONE | constants.COPYFILE_EXCL);
    await chmod(path, entry.executable ? 0o755 : 0o644);
    if (entry.mtime) await utimes(path, new Date(entry.mtime), new Date(entry.mtime));
  }
}

async function checkIsFree(folder: string): Promise<void> {
  const isFree = await readdir(folder).then(
    (names) => names.length === 0,
    (error) => systemCode(error) === 'ENOENT',
  );
  if (!isFree)
    throw new WharfError('already-exists', `${quote(folder)} is not an empty folder. Choose another --output.`);
}

/** Gives a function that shows what is new in the log. With --json, stdout is for the document. */
function logPrinter({ logFile }: Job): (hasEnded: boolean) => Promise<void> {
  let start = 0;
  return async (hasEnded) => {
    if (!(await exists(logFile))) return;
    // Ctrl-C is noticed between two calls, so one must end even if the log does not.
    for await (const bytes of createReadStream(logFile, {
      start,
      end: hasEnded ? undefined : start + 16 * 1024 ** 2,
    })) {
      start += bytes.length;
      await (isJson() ? new Promise((done) => process.stderr.write(bytes, done)) : printBytes(bytes));
    }
  };
}

async function runOnce(context: JobContext): Promise<{ exitCode: number | null; failure?: WharfError }> {
  const job = await launch(context, 1);
  const ending = await watch(context, job, logPrinter(job)).finally(() => job.stop());
  if (ending === 'lost')
    return { exitCode: null, failure: new WharfError('job-lost', 'run.sh was killed from outside.') };
  return { exitCode: ending.exitCode ?? null, failure: failureOf(ending, context) };
}

/** Null where none is named, and none is needed. */
async function outputFolderFor(
  { name }: AppDefinition,
  { entries }: LocalTree,
  { output }: TryOptions,
): Promise<string | null> {
  if (output) return resolve(output);
  return entries.length > 0 ? mkdtemp(join(tmpdir(), `${name}-output-`)) : null;
}

function describeOutput({ entries, totals }: LocalTree, folder: string | null, isPartial: boolean): string[] {
  if (entries.length === 0) return isPartial ? [] : ['It wrote nothing to $OUTPUT_DIR.'];
  const files = entries.filter((entry) => entry.type === 'file');
  const more = files.length - FILES_SHOWN;
  return [
    `${isPartial ? 'Until then it' : 'It'} wrote ${countOf(totals.files, 'file')} to ${folder}`,
    ...table(files.slice(0, FILES_SHOWN).map(({ path, size }) => ['', path, formatBytes(size)])),
    ...(more > 0 ? [`  and ${more.toLocaleString('en')} more`] : []),
  ];
}

async function tryIn(
  workspace: Workspace,
  source: string,
  inputs: string[],
  args: string[],
  options: TryOptions,
  signal: AbortSignal,
): Promise<void> {
  await workspace.empty('working');
  const zipFile = join(workspace.root, APP_PACKAGE_PATH);
  const zip = await appPackageAt(source, (warning) => sayWarnings({ warnings: [warning] }));
  await pipeline(zip(), createWriteStream(zipFile), { signal });
  const { appFile } = await inspectPackage(zipFile);
  const { name, version } = appFile ? options : { name: 'app', version: '1' };
  const { app, warning } = defineApp({ name, version }, appFile);
  sayWarnings({ warnings: warning ? [warning] : [] });
  const { settings } = settingsFor(app, options.set ?? {});
  const { environment, handler } = await placeFor(app, options, dirname(workspace.root));
  const recipe = {
    arguments: [...app.arguments, ...args],
    settings,
    resources: resourcesFor(environment, app.resources),
    imageId: app.image && (await handler.identifyImage?.(app.image)),
  };
  const context = { handler, workspace, recipe, run: { attempt: 1 }, signal };
  await installApp(context, zipFile);
  const input = await scanPaths(inputs, { ignoring: true, signal });
  sayWarnings(input);
  await workspace.empty('input');
  await copyTree(input, workspace.folders.input, signal);
  await handler.grant?.(workspace.folders.input, 'read');

  const { exitCode, failure } = await runOnce(context);
  const made = await scanOutput(context).catch((error) => Promise.reject(failure ?? error));
  sayWarnings(made);
  const output = await outputFolderFor(app, made, options);
  if (output) await copyTree(made, output, signal);
  const lines = describeOutput(made, output, Boolean(failure));
  if (failure?.code === 'app-failed' && environment.handler === 'sandbox' && !options.folder) say(UNSEEN_PROGRAMS);
  const files = made.entries.flatMap(({ type, path }) => (type === 'file' ? path : []));
  printOutcome(
    { handler: environment.handler, settings, exitCode, output, files, warnings: made.warnings },
    lines,
    failure,
  );
}

export async function tryApp(source: string, inputs: string[], args: string[], options: TryOptions): Promise<void> {
  if (options.output) await checkIsFree(options.output);
  const workspaces = await mkdtemp(join(tmpdir(), 'wharf-try-'));
  const workspace = new Workspace(workspaces, newId());
  const stopped = (): Error => new WharfError('interrupted', 'The app was stopped.');
  try {
    await interruptibly(stopped, (signal) => tryIn(workspace, source, inputs, args, options, signal));
  } finally {
    await workspace.remove();
    await removeTree(workspaces);
  }
}
