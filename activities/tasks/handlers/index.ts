import type { EnvironmentSettings, Property } from '../../../model/tasks/environments.js';
import { isOnPath } from '../launch-command.js';
import type { Handler } from './handler.js';
import { localHandler } from './local.js';
import { SandboxHandler } from './sandbox/sandbox.js';
import { SlurmHandler } from './slurm.js';

/** `home` holds the workspaces, and whatever else of the node's a contained app must not see. */
export async function handlerFor(
  environment: () => EnvironmentSettings,
  workspaces: string,
  home = workspaces,
): Promise<Handler> {
  const { handler } = environment();
  // Loaded only where it is needed, since the Docker client is large.
  if (handler === 'docker') return new (await import('./docker.js')).DockerHandler(environment);
  if (handler === 'sandbox') return new SandboxHandler(environment, home);
  return handler === 'slurm' ? new SlurmHandler(environment, workspaces) : localHandler;
}

/** What a node can see to be wrong with its environment's properties. An image's commands are not among that. */
export function problemWithProperties(handler: Handler, properties: Property[]): string | undefined {
  const own = `${process.platform}-${process.arch}`;
  for (const { name, platform, commands } of properties) {
    if (platform && platform !== process.platform && platform !== own)
      return `The property ${name} needs ${platform}, and this is ${own}.`;
    const missing = handler.usesHost && commands.find((command) => !isOnPath(command, handler.searchPath?.()));
    if (missing) return `The property ${name} needs the command ${missing}, which is not on its PATH.`;
  }
  return undefined;
}
