// Jobs outlive their node, and so must their limits. Beside each node a shell waits for its end. If jobs are running then,
// it becomes a process that watches them, until they have ended or a node is back.

import { join } from 'node:path';
import { handlerFor } from '../activities/tasks/handlers/index.js';
import { keepJobsIn } from '../activities/tasks/limits/keep-job.js';
import { TrackedProcess } from '../lib/processes/tracked-process.js';
import type { HandlerName } from '../model/tasks/environments.js';

/** Descriptor 4 is a channel to the node, which closes when that ends in whatever way. */
const AWAIT_END = `read -r _ <&4; exec 4<&-; unset NODE_CHANNEL_FD
  for job in */.jobs/*/limits.json; do [ ! -e "$job" ] || [ -e "\${job%/*}/stopped" ] || exec "$@"; done`;

/** Relieves the last node's stand-in, and posts one for this node. */
export async function postStandIn(handler: HandlerName, workspaces: string): Promise<void> {
  const standIn = new TrackedProcess(join(workspaces, '.stand-in.pid'));
  await standIn.stop('SIGKILL', 0);
  const { WHARF_TOKEN: _, ...env } = process.env;
  const wharf = [process.execPath, process.argv[1] ?? ''];
  const command = ['/bin/sh', '-c', AWAIT_END, 'sh', ...wharf, 'node', '--stand-in', handler];
  standIn.start({ command, env, cwd: workspaces, logFile: '/dev/null', ipc: true })?.on('error', () => undefined);
}

/** For the workspaces in the current folder. */
export async function standIn(handler: HandlerName): Promise<void> {
  const environment = { name: handler, handler, properties: [], parallel: 0, limits: {} };
  const awake = setInterval(() => undefined, 60_000);
  await Promise.allSettled(await keepJobsIn(await handlerFor(() => environment, process.cwd()), process.cwd()));
  clearInterval(awake);
}
