import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Pipeline, Submission, TaskRule } from '../../../model/tasks/pipelines.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { type Cell, print, table } from '../../output.js';
import {
  concludeTasks,
  describesWork,
  followSubmission,
  type InputOptions,
  inputsOfRuns,
  submitEach,
  takesInputs,
  type WorkOptions,
  workOf,
} from './submitting.js';

type RuleOptions = WorkOptions & { app?: string; pipeline?: string; filter?: string };

/** The parser and the schema are loaded only by the commands that read a file. */
async function loadPipeline(file: string): Promise<Pipeline> {
  return (await import('./pipeline-file.js')).readPipeline(file);
}

function describeRule({ id, pattern, pipeline, user, lastError }: TaskRule): Cell[] {
  const apps = Object.values(pipeline.steps).map(({ app }) => app);
  return [id, pattern, apps.join(', '), `as ${user}`, lastError];
}

export function declare(wharf: Command, appArguments: string[]): void {
  const pipeline = wharf.command('pipeline').description('run graphs of tasks');
  takesInputs(pipeline.command('run').argument('<file>', 'the pipeline, in YAML'))
    .description('submit all steps of a pipeline')
    .action(async (file: string, given: InputRequest[], options: InputOptions) => {
      const { group, reuse, each } = options;
      if (given.length === 0 && !each) throw new InvalidArgumentError('Give an object to run on, or --each.');
      const pipeline = await loadPipeline(file);
      const client = connect();
      const runs = await inputsOfRuns(client, given, options);
      const items: Submission[] = [];
      const submitted = await submitEach(runs, (inputs) =>
        client.computing.startPipeline({ pipeline, inputs, group, reuse }),
      );
      for (const submission of submitted) items.push(await followSubmission(client, submission, options));
      const steps = items.flatMap((item) => item.steps);
      concludeTasks(each ? { items } : { steps }, steps);
    });

  const rule = wharf.command('rule').description("run an app or pipeline on a group's new deposits");
  describesWork(rule.command('add <group> <pattern>'))
    .description('add a rule, which fires on each ingest with a file that matches')
    .addOption(new Option('--app <app>', 'NAME or NAME@VERSION; its arguments go after --').conflicts('pipeline'))
    .addOption(
      new Option('--pipeline <file>', 'a pipeline in YAML').conflicts(['set', 'env', 'title', 'outputView', 'filter']),
    )
    .option('--filter <pattern>', 'give the app only the files that match')
    .action(async (group: string, pattern: string, options: RuleOptions) => {
      const { app, pipeline: file, filter } = options;
      const pipeline = app
        ? { steps: { run: { ...workOf(app, appArguments, options), filter } } }
        : file && (await loadPipeline(file));
      if (!pipeline) throw new InvalidArgumentError('Say what to run, with --app or --pipeline.');
      if (file && appArguments.length > 0) throw new InvalidArgumentError("A pipeline's arguments go in its file.");
      const rule = await connect().computing.addRule(group, { pattern, pipeline });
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
