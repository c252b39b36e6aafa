import { createWriteStream } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { unpackPackage } from '../../core/tasks/app-package.js';
import { unlessMissing } from '../../lib/files/files.js';
import { formatProperties } from '../../lib/text/java-properties.js';
import { APP_PACKAGE_PATH } from '../../model/tasks/apps.js';
import { abandonJobs } from './job.js';
import { prepareCommand } from './launch-command.js';
import type { TaskContext } from './node-context.js';
import type { JobContext } from './run-job.js';
import { substituteInApp } from './substitution.js';

const PROPERTIES = 'dataworkflow.properties';

/** An app may ship this file with its defaults. In Java's format the last value of a key counts. */
async function writeSettings(folder: string, settings: Record<string, string>): Promise<void> {
  const file = join(folder, PROPERTIES);
  const defaults = await unlessMissing(readFile(file));
  const text = formatProperties(settings);
  // The blank line ends any continued one.
  await writeFile(file, defaults?.length && text ? `\n\n${text}` : text, { flag: 'a' });
}

/** Makes working/ of a package, ready to be run. */
export async function installApp({ handler, workspace, recipe }: JobContext, zipFile: string): Promise<void> {
  const { working } = workspace.folders;
  const paths = await unpackPackage(zipFile, working);
  await rm(zipFile);
  await substituteInApp(working, paths, await handler.foldersForApp(workspace));
  await writeSettings(working, recipe.settings);
  const command = await prepareCommand(working);
  await handler.grant?.(working, 'write');
  await workspace.markFilled('working', command);
}

export async function unpackApp(task: TaskContext): Promise<void> {
  const { client, workspace, recipe } = task;
  await workspace.empty('working');
  const zipFile = join(workspace.root, APP_PACKAGE_PATH);
  await client.readFile(recipe.app.object, APP_PACKAGE_PATH, {}, (bytes) =>
    pipeline(bytes, createWriteStream(zipFile)),
  );
  await installApp(task, zipFile);
}

export async function prepareWorkspace(task: TaskContext): Promise<void> {
  const { client, handler, workspace, recipe, run } = task;
  await abandonJobs(handler, workspace);
  const imageId = recipe.image && (await handler.identifyImage?.(recipe.image));
  // With the image's id, the server can tell whether an equal task has run.
  if (imageId && (await client.reportTask(run.id, { attempt: run.attempt, imageId })).reused) return;
  await unpackApp(task);
}
