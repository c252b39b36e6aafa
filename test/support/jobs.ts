import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { handlerFor } from '../../activities/tasks/handlers/index.js';
import { prepareCommand } from '../../activities/tasks/launch-command.js';
import { failureOf, launch, watch } from '../../activities/tasks/run-job.js';
import { Workspace } from '../../activities/tasks/workspace.js';
import { newId } from '../../lib/ids.js';
import { newFolder } from './stack.js';

export function handlerAt(home, fields) {
  return handlerFor(() => ({ name: 'test', properties: [], parallel: 1, limits: {}, ...fields }), home);
}

/** Runs a script as a node would, with no stack. Its input is in.txt, which has `input`. */
export async function runJob(script, { home = newFolder(), resources = {}, settings = {}, input = 'in', ...fields }) {
  const [handler, workspace] = [await handlerAt(home, fields), new Workspace(home, newId())];
  const { folders } = workspace;
  for (const name of ['input', 'working']) await workspace.empty(name);
  writeFileSync(join(folders.input, 'in.txt'), input);
  writeFileSync(join(folders.working, 'run.sh'), `#!/bin/sh\n${script}\n`);
  const command = await prepareCommand(folders.working);
  await handler.grant?.(folders.working, 'write');
  await workspace.markFilled('working', command);
  await workspace.markFilled('input');
  const recipe = { arguments: [], settings, resources };
  const context = { handler, workspace, recipe, run: { attempt: 1 }, signal: new AbortController().signal };
  const job = await launch(context, 1);
  const ending = await watch(context, job, async () => undefined);
  return { code: failureOf(ending, context)?.code, log: readFileSync(job.logFile, 'utf8'), workspace };
}
