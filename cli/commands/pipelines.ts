import { InvalidArgumentError } from 'commander';
import type { WharfClient } from '../../core/client/client.js';
import { decodeMarkup } from '../../core/formats/encodings.js';
import { readYaml } from '../../core/formats/yaml.js';
import { WharfError } from '../../core/model/errors.js';
import { quote } from '../../core/model/paths.js';
import { Pipeline, type Submission, type TaskRule } from '../../core/model/pipelines.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { describeIssues } from '../../core/model/text.js';
import { connect } from '../connect.js';
import { print, table } from '../output.js';
import { readInput } from '../read-input.js';
import type { InputOptions } from '../submitting.js';
import { concludeTasks, followTasks, inputsOfRuns, submitEach } from '../submitting.js';
import type { Waiting } from './operations.js';
import type { WorkOptions } from './tasks.js';
import { workOf } from './tasks.js';

/** It is checked here too, so that a mistake is named in the file's own terms. */
async function readPipeline(file: string): Promise<Pipeline> {
  const place = quote(file);
  const { data, error } = Pipeline.safeParse(readYaml(decodeMarkup(await readInput(file), place), place));
  if (error) throw new WharfError('invalid-request', `The pipeline ${place} is refused. ${describeIssues(error)}.`);
  return data;
}

export async function followSubmission(
  client: WharfClient,
  { steps }: Submission,
  options: Waiting,
): Promise<Submission> {
  const tasks = await followTasks(
    client,
    steps.map(({ task }) => task),
    options,
  );
  return { steps: steps.map(({ name, task }, index) => ({ name, task: tasks[index] ?? task })) };
}

export async function run(file: string, given: InputRequest[], options: InputOptions): Promise<void> {
  const { group, reuse, each } = options;
  if (given.length === 0 && !each) throw new InvalidArgumentError('Give an object to run on, or --each.');
  const pipeline = await readPipeline(file);
  const client = await connect();
  const runs = await inputsOfRuns(client, given, options);
  const items: Submission[] = [];
  for (const submission of await submitEach(runs, (inputs) =>
    client.computing.startPipeline({ pipeline, inputs, group, reuse }),
  )) {
    items.push(await followSubmission(client, submission, options));
  }
  const steps = items.flatMap((item) => item.steps);
  concludeTasks(each ? { items } : { steps }, steps);
}

function describeRule({ id, pattern, pipeline, user, lastError }: TaskRule): string[] {
  return [
    id,
    pattern,
    Object.values(pipeline.steps)
      .map(({ app }) => app)
      .join(', '),
    `as ${user}`,
    lastError ?? '',
  ];
}

type RuleOptions = WorkOptions & { app?: string; pipeline?: string; filter?: string };

export async function addRule(group: string, pattern: string, args: string[], options: RuleOptions): Promise<void> {
  const { app, pipeline: file, filter } = options;
  const pipeline = app
    ? { steps: { run: { ...workOf(app, args, options), filter } } }
    : file && (await readPipeline(file));
  if (!pipeline) throw new InvalidArgumentError('Say what to run, with --app or --pipeline.');
  if (file && args.length > 0) throw new InvalidArgumentError("A pipeline's arguments go in its file.");
  const rule = await (await connect()).computing.addRule(group, { pattern, pipeline });
  print(rule, table([describeRule(rule)]));
}

export async function listRules(group: string): Promise<void> {
  const page = await (await connect()).computing.listRules(group);
  print(page, table(page.items.map(describeRule)));
}

export async function removeRule(group: string, id: string): Promise<void> {
  print(await (await connect()).computing.removeRule(group, id), [`Removed the rule ${id}.`]);
}
