import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import type { Resources } from '../../../model/operations/recipes.js';
import {
  describeEnforcement,
  describeResources,
  type Environment,
  type EnvironmentChange,
  HANDLERS,
  type HandlerName,
  type Property,
  type PropertyFields,
} from '../../../model/tasks/environments.js';
import { connect } from '../../connect.js';
import { print, table } from '../../output.js';
import { collect, parseNumber } from '../../references.js';
import { type ResourceOptions, resourcesOf, takesResources } from './resources.js';

function parseCount(text: string): number {
  return text === '0' ? 0 : parseNumber(text);
}

function describesEnvironment(command: Command): Command {
  return takesResources(command, 'a task may have at most')
    .option('--property <name>', 'a property that it has; repeatable, and "" for none', collect)
    .option('--parallel <n>', 'how many tasks run at once (default: 4); 0 pauses it', parseCount)
    .option(
      '--folder <path>',
      'sandbox: a folder of the node that apps may read, such as a conda environment; repeatable, and "" for none',
      collect,
    )
    .option('--network', 'docker: give containers a network')
    .option('--no-network', 'docker: give them none, as by default')
    .option('--user <uid:gid>', "docker: who runs the app (default: the node's user, or nobody for root)")
    .option(
      '--sbatch <option>',
      'slurm: an option such as --sbatch=--partition=short; repeatable, and "" for none',
      collect,
    );
}

interface EnvironmentOptions extends ResourceOptions, Pick<EnvironmentChange, 'parallel' | 'network' | 'user'> {
  property?: string[];
  folder?: string[];
  sbatch?: string[];
}

function changeOf(options: EnvironmentOptions, limits: Resources = {}): EnvironmentChange {
  const { parallel, network, user, property, folder, sbatch } = options;
  const folders = folder?.filter(Boolean).map((path) => resolve(path));
  const lists = { properties: property?.filter(Boolean), folders, sbatchOptions: sbatch?.filter(Boolean) };
  return { parallel, network, user, ...lists, limits: { ...limits, ...resourcesOf(options) } };
}

function describeEnvironment(environment: Environment): string[] {
  const { name, handler, running, waiting, parallel, properties, limits, enforces, folders = [], nodes } = environment;
  const most = describeResources(limits);
  return [
    `${name} (${handler}): ${running} of ${parallel} running, ${waiting} waiting`,
    ...(properties.length > 0 ? [`  has ${properties.join(', ')}`] : []),
    ...(most.length > 0 ? [`  allows ${most.join(', ')}`] : []),
    // A server of an earlier release does not say.
    ...(enforces ? [`  enforces ${describeEnforcement(environment)}`] : []),
    ...(folders.length > 0 ? [`  lets apps read ${folders.join(', ')}`] : []),
    ...nodes.map(
      (node) => `  node ${node.name}: ${node.live ? 'live' : (node.problem ?? `away since ${node.seenAt}`)}`,
    ),
  ];
}

function describeProperty({ name, platform = '', commands, description = '' }: Property): string[] {
  return [name, platform, commands.join(' '), description];
}

export function declare(wharf: Command): void {
  const environment = wharf
    .command('environment')
    .alias('env')
    .description('list and manage the places where tasks run');
  describesEnvironment(environment.command('add <name>'))
    .description('add an environment')
    .addOption(new Option('--handler <handler>', 'how it runs apps').choices(HANDLERS).makeOptionMandatory())
    .action(async (name: string, options: EnvironmentOptions & { handler: HandlerName }) => {
      const added = await connect().computing.addEnvironment({ name, handler: options.handler, ...changeOf(options) });
      const byHand = `"wharf node" with a token from "wharf environment token ${name}".`;
      const next = added.handler === 'sandbox' ? `"wharf up" serves it within seconds. Without that, run` : 'Run';
      print(added, [...describeEnvironment(added), `${next} ${byHand}`]);
    });
  describesEnvironment(environment.command('edit <name>'))
    .description('change an environment; a list replaces the one before')
    .action(async (name: string, options: EnvironmentOptions) => {
      const { computing } = connect();
      const { limits } = await computing.getEnvironment(name);
      const edited = await computing.editEnvironment(name, changeOf(options, limits));
      print(edited, describeEnvironment(edited));
    });
  environment
    .command('list')
    .description('list the environments, with their nodes')
    .action(async () => {
      const page = await connect().computing.listEnvironments();
      print(page, page.items.flatMap(describeEnvironment));
    });
  environment
    .command('remove <name>')
    .description('remove an environment')
    .action(async (name: string) => {
      print(await connect().computing.removeEnvironment(name), [`Removed the environment ${name}.`]);
    });
  environment
    .command('token <name>')
    .description("make a token for an environment's nodes")
    .option('--revoke', 'instead, revoke all that were made')
    .action(async (name: string, { revoke }: { revoke?: boolean }) => {
      const { computing } = connect();
      if (revoke)
        return print(await computing.revokeNodeTokens(name), [`Revoked the tokens of the environment ${name}.`]);
      const made = await computing.createNodeToken(name);
      print(made, [made.token]);
    });

  const property = wharf.command('property').description('list and manage what apps can need of an environment');
  property
    .command('add <name>')
    .description('add a property, or replace it')
    .option('--description <text>', 'what it means')
    .option('--platform <platform>', 'what a node must run on, such as linux or linux-x64')
    .option('--command <name>', 'a program that a node must find; repeatable', collect)
    .action(async (name: string, { command, description, platform }: PropertyFields & { command?: string[] }) => {
      const added = await connect().computing.setProperty(name, { description, platform, commands: command });
      print(added, table([describeProperty(added)]));
    });
  property
    .command('list')
    .description('list the properties')
    .action(async () => {
      const page = await connect().computing.listProperties();
      print(page, table(page.items.map(describeProperty)));
    });
  property
    .command('remove <name>')
    .description('remove a property that nothing uses')
    .action(async (name: string) => {
      print(await connect().computing.removeProperty(name), [`Removed the property ${name}.`]);
    });
}
