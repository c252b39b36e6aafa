import { existsSync, statSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { PipelineFile } from '../../../model/tasks/pipeline-file.js';
import type { RegisteredPipeline, TaskRule } from '../../../model/tasks/pipelines.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { describeValues, ONLY_STEP } from '../../../model/tasks/step-text.js';
import { connect } from '../../connect.js';
import { type Cell, print, table } from '../../output.js';
import { printList } from '../../printing.js';
import { collectSetting } from '../../references.js';
import { runPipeline } from './running-pipelines.js';
import {
  DRY_RUN,
  describesWork,
  type FanOutOptions,
  fanOutOf,
  fansOut,
  type InputOptions,
  takesInputs,
  type WorkOptions,
  workOf,
} from './submitting.js';

type RuleOptions = WorkOptions & FanOutOptions & { app?: string; pipeline?: string; filter?: string };

/** The parser and the schema are loaded only by the commands that read a file. */
async function loadPipeline(file: string): Promise<PipelineFile> {
  return (await import('./pipeline-file.js')).readPipeline(file);
}

/** What is no file, and is not named like one, is the name of a registered pipeline. */
async function choose(reference: string): Promise<Partial<PipelineFile> & { registered?: string }> {
  const isFile = (existsSync(reference) && !statSync(reference).isDirectory()) || /\/|\.(ya?ml|json)$/i.test(reference);
  return isFile ? loadPipeline(reference) : { registered: reference };
}

function describeRule({ id, pattern, pipeline, registered, parameters, user, lastError }: TaskRule): Cell[] {
  const work =
    registered ??
    Object.values(pipeline.steps)
      .map(({ app }) => app)
      .join(', ');
  const values = describeValues(parameters ?? {});
  return [id, pattern, values ? `${work} with ${values}` : work, `as ${user}`, lastError];
}

function describeRegistered({ name, version, description, parameters, steps }: RegisteredPipeline): string[] {
  const declared = Object.entries(parameters).map(([key, one]) => [
    '',
    key,
    one.choices?.join('|') ?? one.type,
    one.default === undefined ? 'has to be set' : `default ${one.default}`,
    one.description,
  ]);
  return [
    `${name}@${version}  ${description ?? ''}`,
    ...(declared.length > 0 ? ['Parameters', ...table(declared)] : []),
    'Steps',
    ...table(Object.entries(steps).map(([step, { app, each }]) => ['', step, app, each && `for each ${each}`])),
  ];
}

export function declare(wharf: Command, appArguments: string[] = []): void {
  const pipeline = wharf.command('pipeline').description('run and register graphs of apps');
  takesInputs(pipeline.command('run').argument('<file>', 'the pipeline in YAML, or NAME[@VERSION] of a registered one'))
    .description('run all steps of a pipeline, as one operation')
    .option('--set <name=value>', "a parameter's value; repeatable", collectSetting)
    .option(...DRY_RUN)
    .action(async (reference: string, given: InputRequest[], options: InputOptions & Pick<WorkOptions, 'set'>) => {
      if (given.length === 0 && !options.each) throw new InvalidArgumentError('Give an object to run on, or --each.');
      const { located, ...choice } = await choose(reference);
      await runPipeline({ ...choice, parameters: options.set }, given, options, located);
    });
  pipeline
    .command('add <file>')
    .description('register a pipeline, so that it can be run by name')
    .option('--name <name>', 'its name (default: the one in the file)')
    .option('--version <version>', 'its version (default: the one in the file)')
    .action(async (file: string, { name, version }: { name?: string; version?: string }) => {
      const { pipeline, located } = await loadPipeline(file);
      const added = await connect()
        .computing.addPipeline({ name, version, pipeline })
        .catch((error) => Promise.reject(located(error)));
      print(added, [`Registered ${added.name}@${added.version}.`]);
    });
  pipeline
    .command('list')
    .description('list the registered pipelines')
    .action(() =>
      printList(
        (client, cursor) => client.computing.listPipelines({ cursor }),
        ({ name, version, description }) => [`${name}@${version}`, description],
      ),
    );
  pipeline
    .command('show <name>')
    .description("show a registered pipeline's parameters and steps")
    .action(async (name: string) => {
      const found = await connect().computing.getPipeline(name);
      print(found, describeRegistered(found));
    });

  const rule = wharf.command('rule').description("run an app or pipeline on a group's new deposits");
  fansOut(describesWork(rule.command('add <group> <pattern>')))
    .description('add a rule, which fires on each ingest with a file that matches')
    .addOption(new Option('--app <app>', 'NAME or NAME@VERSION; its arguments go after --').conflicts('pipeline'))
    .addOption(
      new Option('--pipeline <file>', 'a pipeline in YAML, or a registered one; --set gives its parameters').conflicts([
        'env',
        'title',
        'outputView',
        'filter',
        'eachOf',
        'shared',
      ]),
    )
    .option('--filter <pattern>', 'give the app only the files that match')
    .action(async (group: string, pattern: string, options: RuleOptions) => {
      const { app, pipeline: file, filter } = options;
      if (!app && !file) throw new InvalidArgumentError('Say what to run, with --app or --pipeline.');
      const { located, ...choice } = file ? await choose(file) : {};
      const work = app
        ? {
            pipeline: {
              steps: { [ONLY_STEP]: { ...workOf(app, appArguments, options), ...fanOutOf(options), filter } },
            },
          }
        : { ...choice, parameters: options.set };
      if (file && appArguments.length > 0) throw new InvalidArgumentError("A pipeline's arguments go in its file.");
      const rule = await connect()
        .computing.addRule(group, { pattern, ...work })
        .catch((error) => Promise.reject(located?.(error) ?? error));
      print(rule, table([describeRule(rule)]));
    });
  rule
    .command('list <group>')
    .description("list a group's rules")
    .action(async (group: string) => {
      const page = await connect().computing.listRules(group);
      print(page, table(page.items.map(describeRule)));
    });
  rule
    .command('remove <group> <id>')
    .description('remove a rule')
    .action(async (group: string, id: string) => {
      print(await connect().computing.removeRule(group, id), [`Removed the rule ${id}.`]);
    });
}
