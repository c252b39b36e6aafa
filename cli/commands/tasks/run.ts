import { type Command, InvalidArgumentError } from 'commander';
import { quote } from '../../../lib/paths.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { InputRequest, Predecessor } from '../../../model/tasks/requests.js';
import { ONLY_STEP } from '../../../model/tasks/step-text.js';
import { connect } from '../../connect.js';
import { say } from '../../output.js';
import { collect, parseReference } from '../../references.js';
import { conclude } from '../../waiting.js';
import { runPipeline } from './running-pipelines.js';
import {
  concludeTasks,
  DRY_RUN,
  describesWork,
  type FanOutOptions,
  fanOutOf,
  fansOut,
  followTasks,
  type InputOptions,
  inputsOfRuns,
  submitEach,
  takesInputs,
  type WorkOptions,
  workOf,
} from './submitting.js';

type RunOptions = WorkOptions & InputOptions & FanOutOptions & { after?: string[]; dryRun?: boolean };

function parsePredecessor(text: string): Predecessor {
  const { object: task, folder, filter, ...choice } = parseReference(text);
  if (Object.values(choice).some(Boolean))
    throw new InvalidArgumentError('--after takes a task, with #FILTER and =SUBFOLDER at most.');
  return { task, folder, filter };
}

type RerunOptions = RunOptions & { unset?: string[]; newest?: boolean; app?: string };

async function submit(
  { each: pattern, shared, ...work }: ReturnType<typeof workOf> & ReturnType<typeof fanOutOf>,
  given: InputRequest[],
  after: Predecessor[] | undefined,
  options: RunOptions,
): Promise<void> {
  const { group, reuse, each } = options;
  if (pattern !== undefined || options.dryRun)
    return runPipeline(
      { pipeline: { steps: { [ONLY_STEP]: { ...work, each: pattern, shared } } }, after },
      given,
      options,
    );
  const client = connect();
  const runs = await inputsOfRuns(client, given, options);
  const start = (inputs: InputRequest[]): Promise<Operation> =>
    client.startTask({ ...work, inputs, after, group, reuse });
  if (!each) {
    return conclude(client, await start(runs.flat()), options, ({ id, object, version, view, reused }) => {
      const output = view ? `the view ${view} in version ${version} of object ${object}` : `object ${object}`;
      return [`Task ${id} ${reused ? `reused ${output}@${version}, which an equal task had made` : `made ${output}`}.`];
    });
  }
  const items = await followTasks(client, await submitEach(runs, start), options);
  concludeTasks(
    { items },
    items.map((task) => ({ name: task.recipe?.inputs[0]?.object ?? '', task })),
  );
}

/** `args` is undefined without `--`, so that `--` alone takes the arguments away. */
async function rerun(
  id: string,
  given: InputRequest[],
  args: string[] | undefined,
  options: RerunOptions,
): Promise<void> {
  const { unset = [], view, filter, eachOf, shared } = options;
  const before = await connect().computing.getTaskRequest(id, { newest: options.newest });
  const unknown = unset.find((key) => !Object.hasOwn(before.settings, key));
  if (unknown !== undefined) throw new InvalidArgumentError(`Task ${id} has not set ${quote(unknown)}.`);
  if (before.newer.length > 0 && !options.app && given.length === 0)
    say(`It runs on the same versions as before. With --newest it would take ${before.newer.join(', and ')}.`);
  const kept = Object.entries(before.settings).filter(([key]) => !unset.includes(key));
  const work = {
    ...workOf(options.app ?? before.app, args ?? before.arguments, {
      set: { ...Object.fromEntries(kept), ...options.set },
      env: options.env ?? before.environment,
      title: options.title ?? before.title,
      outputView: options.outputView ?? before.outputView,
    }),
    ...fanOutOf({ eachOf: eachOf ?? before.each, shared: shared ?? before.shared }),
  };
  const order = { ...options, group: options.group ?? before.group, reuse: options.reuse && before.reuse };
  const common = (field: 'view' | 'filter'): string | undefined => {
    const [first, ...others] = new Set(before.inputs.map((input) => input[field]));
    return others.length === 0 ? first : undefined;
  };
  if (given.length > 0 || (options.search ?? options.investigation) !== undefined)
    return submit(work, given, [], { ...order, view: view ?? common('view'), filter: filter ?? common('filter') });
  const inputs = before.inputs.map((input) => ({ ...input, view: view ?? input.view, filter: filter ?? input.filter }));
  return submit(work, inputs, before.after, order);
}

export function declare(wharf: Command, appArguments?: string[]): void {
  fansOut(describesWork(takesInputs(wharf.command('run').argument('<app>', 'NAME or NAME@VERSION'))))
    .description('run an app on objects; its output becomes a new object')
    .showHelpAfterError("(the app's own arguments go after --)")
    .usage('[options] <app> [object...] [-- arguments]')
    .option('--after <task>', 'wait for this task, and take its output; add #FILTER or =SUBFOLDER; repeatable', collect)
    .option(...DRY_RUN)
    .action(async (app: string, given: InputRequest[], options: RunOptions) => {
      const { each } = options;
      const after = options.after
        ?.map(parsePredecessor)
        .map((task) => ({ ...task, filter: task.filter ?? options.filter }));
      if (given.length === 0 && !after && !each && (options.search ?? options.investigation) === undefined) {
        throw new InvalidArgumentError('Give an object to run on, or --after, or --each.');
      }
      await submit({ ...workOf(app, appArguments ?? [], options), ...fanOutOf(options) }, given, after, options);
    });

  fansOut(describesWork(takesInputs(wharf.command('rerun').argument('<task>', 'the task to do again'))))
    .description('run a task again as a new one, with changes; objects, arguments and options replace its own')
    .showHelpAfterError("(the app's own arguments go after --)")
    .usage('[options] <task> [object...] [-- arguments]')
    .option('--unset <key>', "leave out a setting, so that it has the app's default; repeatable", collect)
    .option('--newest', 'with the newest versions of its app and its inputs')
    .option('--app <app>', 'with this app, as NAME or NAME@VERSION')
    .option(...DRY_RUN)
    .action((task: string, given: InputRequest[], options: RerunOptions) => rerun(task, given, appArguments, options));
}
