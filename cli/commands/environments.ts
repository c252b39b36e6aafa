import type { HandlerName } from '../../core/model/environments.js';
import {
  describeResource,
  type Environment,
  type EnvironmentChange,
  type Property,
  type PropertyFields,
} from '../../core/model/environments.js';
import type { Resources } from '../../core/model/recipes.js';
import { connect } from '../connect.js';
import type { ResourceOptions } from '../declarations/common.js';
import { resourcesOf } from '../declarations/common.js';
import { print, table } from '../output.js';

interface EnvironmentOptions extends ResourceOptions, Pick<EnvironmentChange, 'parallel' | 'network' | 'user'> {
  property?: string[];
  sbatch?: string[];
}

function changeOf(options: EnvironmentOptions, limits: Resources = {}): EnvironmentChange {
  const { parallel, network, user, property, sbatch } = options;
  const lists = { properties: property?.filter(Boolean), sbatchOptions: sbatch?.filter(Boolean) };
  return { parallel, network, user, ...lists, limits: { ...limits, ...resourcesOf(options) } };
}

function describeEnvironment({
  name,
  handler,
  running,
  waiting,
  parallel,
  properties,
  limits,
  nodes,
}: Environment): string[] {
  const most = (Object.entries(limits) as [keyof Resources, number][]).map((pair) => describeResource(...pair));
  return [
    `${name} (${handler}): ${running} of ${parallel} running, ${waiting} waiting`,
    ...(properties.length > 0 ? [`  has ${properties.join(', ')}`] : []),
    ...(most.length > 0 ? [`  allows ${most.join(', ')}`] : []),
    ...nodes.map(
      (node) => `  node ${node.name}: ${node.live ? 'live' : (node.problem ?? `away since ${node.seenAt}`)}`,
    ),
  ];
}

export async function add(name: string, options: EnvironmentOptions & { handler: HandlerName }): Promise<void> {
  const added = await (await connect()).computing.addEnvironment({
    name,
    handler: options.handler,
    ...changeOf(options),
  });
  print(added, [
    ...describeEnvironment(added),
    `Run "wharf node" with a token from "wharf environment token ${name}".`,
  ]);
}

export async function edit(name: string, options: EnvironmentOptions): Promise<void> {
  const { computing } = await connect();
  const edited = await computing.editEnvironment(
    name,
    changeOf(options, (await computing.getEnvironment(name)).limits),
  );
  print(edited, describeEnvironment(edited));
}

export async function list(): Promise<void> {
  const page = await (await connect()).computing.listEnvironments();
  print(page, page.items.flatMap(describeEnvironment));
}

export async function remove(name: string): Promise<void> {
  print(await (await connect()).computing.removeEnvironment(name), [`Removed the environment ${name}.`]);
}

export async function token(name: string, { revoke }: { revoke?: boolean }): Promise<void> {
  const { computing } = await connect();
  if (revoke) return print(await computing.revokeNodeTokens(name), [`Revoked the tokens of the environment ${name}.`]);
  const made = await computing.createNodeToken(name);
  print(made, [made.token]);
}

function describeProperty({ name, platform = '', commands, description = '' }: Property): string[] {
  return [name, platform, commands.join(' '), description];
}

export async function addProperty(
  name: string,
  { command, description, platform }: PropertyFields & { command?: string[] },
): Promise<void> {
  const added = await (await connect()).computing.setProperty(name, { description, platform, commands: command });
  print(added, table([describeProperty(added)]));
}

export async function listProperties(): Promise<void> {
  const page = await (await connect()).computing.listProperties();
  print(page, table(page.items.map(describeProperty)));
}

export async function removeProperty(name: string): Promise<void> {
  print(await (await connect()).computing.removeProperty(name), [`Removed the property ${name}.`]);
}
