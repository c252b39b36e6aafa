import { type Command, InvalidArgumentError } from 'commander';
import { appPackageAt } from '../../../client/app-package.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { InputRequest, Predecessor } from '../../../model/tasks/requests.js';
import { ONLY_STEP } from '../../../model/tasks/step-text.js';
import { connect } from '../../connect.js';
import { print } from '../../output.js';
import { printList } from '../../printing.js';
import { collect, parseReference } from '../../references.js';
import { conclude, sayWarnings } from '../../waiting.js';
import { type ResourceOptions, resourcesOf, takesResources } from './resources.js';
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

interface AppOptions extends ResourceOptions {
  image?: string;
  requires?: string[];
  reuse: boolean;
  name: string;
  version: string;
  description?: string;
  keyword?: string[];
  arg?: string[];
}

type RunOptions = WorkOptions & InputOptions & FanOutOptions & { after?: string[]; dryRun?: boolean };

function parsePredecessor(text: string): Predecessor {
  const { object: task, folder, filter, ...choice } = parseReference(text);
  if (Object.values(choice).some(Boolean))
    throw new InvalidArgumentError('--after takes a task, with #FILTER and =SUBFOLDER at most.');
  return { task, folder, filter };
}

export function declare(wharf: Command, appArguments: string[]): void {
  const app = wharf.command('app').description('register and list apps');
  const add = app
    .command('add <dir-or-zip>')
    .description('register an app, which has run.sh at its top')
    .requiredOption('--name <name>', 'its name')
    .requiredOption('--version <version>', 'its version')
    .option('--description <text>', 'what it does')
    .option('--keyword <word>', 'a keyword; repeatable', collect)
    .option('--arg <argument>', "a fixed argument, passed before a task's own; repeatable", collect)
    .option('--image <image>', 'the container image that it runs in')
    .option('--requires <property>', 'what its environment must have; repeatable', collect)
    .option('--no-reuse', 'its results are never reused, as where it draws random numbers');
  takesResources(add, 'it needs').action(async (source: string, options: AppOptions) => {
    const { name, version, description, keyword, arg, image, requires, reuse } = options;
    const needs = { image, requires, reusable: reuse, resources: resourcesOf(options) };
    const zip = await appPackageAt(source, (warning) => sayWarnings({ warnings: [warning] }));
    const app = await connect().addApp(
      { name, version, description, keywords: keyword, arguments: arg, ...needs },
      zip,
    );
    print(app, [`Registered ${app.name}@${app.version}.`]);
  });
  app
    .command('list')
    .description('list the apps')
    .action(() =>
      printList(
        (client, cursor) => client.listApps({ cursor }),
        ({ name, version, image, description }) => [`${name}@${version}`, image, description],
      ),
    );

  fansOut(describesWork(takesInputs(wharf.command('run').argument('<app>', 'NAME or NAME@VERSION'))))
    .description('run an app on objects; its output becomes a new object')
    .showHelpAfterError("(the app's own arguments go after --)")
    .usage('[options] <app> [object...] [-- arguments]')
    .option('--after <task>', 'wait for this task, and take its output; add #FILTER or =SUBFOLDER; repeatable', collect)
    .option(...DRY_RUN)
    .action(async (app: string, given: InputRequest[], options: RunOptions) => {
      const { group, reuse, each } = options;
      const after = options.after
        ?.map(parsePredecessor)
        .map((task) => ({ ...task, filter: task.filter ?? options.filter }));
      if (given.length === 0 && !after && !each && (options.search ?? options.investigation) === undefined) {
        throw new InvalidArgumentError('Give an object to run on, or --after, or --each.');
      }
      const fanOut = fanOutOf(options);
      if (fanOut.each !== undefined || options.dryRun) {
        const pipeline = { steps: { [ONLY_STEP]: { ...workOf(app, appArguments, options), ...fanOut } } };
        return runPipeline({ pipeline, after }, given, options);
      }
      const client = connect();
      const runs = await inputsOfRuns(client, given, options);
      const start = (inputs: InputRequest[]): Promise<Operation> =>
        client.startTask({ ...workOf(app, appArguments, options), inputs, after, group, reuse });
      if (!each) {
        return conclude(client, await start(runs.flat()), options, ({ id, object, version, view, reused }) => {
          const output = view ? `the view ${view} in version ${version} of object ${object}` : `object ${object}`;
          return [
            `Task ${id} ${reused ? `reused ${output}@${version}, which an equal task had made` : `made ${output}`}.`,
          ];
        });
      }
      const items = await followTasks(client, await submitEach(runs, start), options);
      concludeTasks(
        { items },
        items.map((task) => ({ name: task.recipe?.inputs[0]?.object ?? '', task })),
      );
    });
}
