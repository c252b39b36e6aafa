import { type Command, InvalidArgumentError } from 'commander';
import { allPages, OperationFailed, type WharfClient } from '../../../client/client.js';
import { WharfError } from '../../../lib/errors.js';
import { countOf } from '../../../lib/quantities.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { interruptibly } from '../../interruption.js';
import { printOutcome, progressDisplay, table, withResult } from '../../output.js';
import { collect, collectSetting, parseReference } from '../../references.js';
import { describeResult } from '../../steps.js';
import { NO_WAIT, sayWarnings, type Waiting } from '../../waiting.js';

// What the commands share that submit several tasks.

export interface InputOptions extends Waiting {
  view?: string;
  filter?: string;
  each?: boolean;
  search?: string;
  investigation?: string;
  group?: string;
  reuse: boolean;
}

/** The inputs of each run: one list, or with --each one for each object. */
export async function inputsOfRuns(
  client: WharfClient,
  given: InputRequest[],
  options: InputOptions,
): Promise<InputRequest[][]> {
  const { each, search: q, investigation, view, filter } = options;
  if (!each && (q ?? investigation) !== undefined)
    throw new InvalidArgumentError('--search and --investigation go with --each.');
  const found = [
    ...(q === undefined ? [] : await allPages((cursor) => client.search.find({ q, cursor }))),
    ...(investigation ? await allPages((cursor) => client.studies.listPlacedObjects(investigation, { cursor })) : []),
  ];
  const objects = [...new Set(found.map(({ id }) => id))].map((object): InputRequest => ({ object }));
  const inputs = [...given, ...objects].map((input) => ({
    ...input,
    view: input.view ?? view,
    filter: input.filter ?? filter,
  }));
  if (each && inputs.length === 0) throw new WharfError('not-found', 'There is no object to run on.');
  return each ? inputs.map((input) => [input]) : [inputs];
}

/** Waits for each task in turn. */
export async function followTasks(client: WharfClient, tasks: Operation[], { wait }: Waiting): Promise<Operation[]> {
  if (!wait) return tasks;
  const followed: Operation[] = [];
  const goOn = (): Error => new WharfError('interrupted', 'The tasks go on. "wharf status" lists them.');
  await interruptibly(goOn, async (signal) => {
    const follower = client.withSignal(signal);
    for (const { id } of tasks) {
      const task = await follower.wait(id, progressDisplay().onUpdate);
      sayWarnings(task);
      followed.push(task);
    }
  });
  return followed;
}

/** Prints the result, or throws it if a task has failed. */
export function concludeTasks(result: object, named: { name: string; task: Operation }[]): void {
  const lines = table(named.map(({ name, task }) => [name, task.id, describeResult(task)]));
  const failed = named.find(({ task }) => task.state === 'FAILED' || task.state === 'CANCELLED')?.task;
  printOutcome(result, lines, failed && failureOf(failed));
}

function failureOf(task: Operation): WharfError {
  const { code, message } = new OperationFailed(task);
  const advice = `"wharf retry ${task.id}" carries it on, and with it the tasks that come after.`;
  return new WharfError(code, `Task ${task.id}: ${message} ${advice}`);
}

/** A refusal says how far it got, since the earlier submissions go on. */
export async function submitEach<T>(
  runs: InputRequest[][],
  submit: (inputs: InputRequest[]) => Promise<T>,
): Promise<T[]> {
  const items: T[] = [];
  for (const inputs of runs) {
    try {
      items.push(await submit(inputs));
    } catch (error) {
      if (!(error instanceof WharfError) || runs.length === 1) throw error;
      const message = `Object ${inputs[0]?.object}: ${error.message} The ${countOf(items.length, 'object')} before it had been submitted.`;
      throw withResult(new WharfError(error.code, message), { items });
    }
  }
  return items;
}

const INPUTS = 'ID, ID@VERSION or ID:vSNAPSHOT, then perhaps ~VIEW, #FILTER and =SUBFOLDER';

export const OUTPUT_GROUP = [
  '--group <name>',
  'the group that is to own the output (default: your personal group)',
] as const;

export function describesWork(command: Command): Command {
  return command
    .option('--set <key=value>', 'set a parameter; "wharf app show" lists them; repeatable', collectSetting)
    .option('--env <name>', 'the environment (default: one that suits the app)')
    .option('--title <text>', "the output's title")
    .option('--output-view <name>', 'make the output this view of the first input, instead of a new object');
}

export const DRY_RUN = ['--dry-run', 'only say what would run, what would be reused, and why'] as const;

export function takesInputs(command: Command): Command {
  return command
    .argument('[object...]', INPUTS, (text, earlier: InputRequest[] = []) => [...earlier, parseReference(text)])
    .option('--view <name>', 'the view of each input that names none')
    .option('--filter <pattern>', 'of each input without a filter, only the files that match')
    .option('--each', 'run once for each object, instead of once on them all')
    .option('--search <words>', 'with --each: the objects that this search finds')
    .option('--investigation <id>', 'with --each: the objects of this investigation')
    .option(...OUTPUT_GROUP)
    .option('--no-reuse', 'run even if an equal task has run')
    .option(...NO_WAIT);
}

export interface WorkOptions {
  set?: Record<string, string>;
  env?: string;
  title?: string;
  outputView?: string;
}

export function workOf(app: string, args: string[], { set, env, title, outputView }: WorkOptions) {
  return { app, arguments: args, settings: set, environment: env, title, outputView };
}

export interface FanOutOptions {
  eachOf?: string;
  shared?: string[];
}

export function fansOut(command: Command): Command {
  return command
    .option('--each-of <pattern>', 'run once for each file that matches or, with a slash at the end, each folder')
    .option('--shared <pattern>', 'with --each-of: the files that every item sees too; repeatable', collect);
}

export function fanOutOf({ eachOf, shared }: FanOutOptions): { each?: string; shared?: string[] } {
  if (shared && eachOf === undefined) throw new InvalidArgumentError('--shared goes with --each-of.');
  return { each: eachOf, shared };
}
