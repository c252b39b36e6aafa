import { appVariables, hostVariables } from '../launch-command.js';
import { type Handler, largestFile } from './handler.js';
import { endOfProcess, inspectProcess, startProcess, stopProcess } from './job-process.js';

/** Runs an app as a process of the node's own user. */
export const localHandler: Handler = {
  usesHost: true,
  contains: false,
  problem: async () => undefined,
  foldersForApp: (workspace) => workspace.shellSafeFolders(),
  launch: (job, { command, seen, recipe }) =>
    startProcess(job, largestFile(recipe.resources), {
      command,
      env: { ...hostVariables(), ...appVariables(seen, recipe) },
      cwd: seen.working,
    }),
  endOf: endOfProcess,
  inspect: inspectProcess,
  stop: stopProcess,
};
