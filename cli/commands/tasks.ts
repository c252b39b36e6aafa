import { InvalidArgumentError } from 'commander';
import { appPackageAt } from '../../core/client/app-package.js';
import { allPages } from '../../core/client/client.js';
import type { Operation } from '../../core/model/operations.js';
import type { InputRequest, Predecessor } from '../../core/model/task-requests.js';
import { connect } from '../connect.js';
import type { ResourceOptions } from '../declarations/common.js';
import { resourcesOf } from '../declarations/common.js';
import { print, table } from '../output.js';
import { parseReference } from '../references.js';
import type { InputOptions } from '../submitting.js';
import { concludeTasks, followTasks, inputsOfRuns, submitEach } from '../submitting.js';
import { conclude, sayWarnings } from './operations.js';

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

export async function addApp(source: string, options: AppOptions): Promise<void> {
  const { name, version, description, keyword, arg, image, requires, reuse } = options;
  const needs = { image, requires, reusable: reuse, resources: resourcesOf(options) };
  const zip = await appPackageAt(source, (warning) => sayWarnings({ warnings: [warning] }));
  const app = await (await connect()).addApp(
    { name, version, description, keywords: keyword, arguments: arg, ...needs },
    zip,
  );
  print(app, [`Registered ${app.name}@${app.version}.`]);
}

export async function listApps(): Promise<void> {
  const client = await connect();
  const items = await allPages((cursor) => client.listApps({ cursor }));
  print(
    { items, next: null },
    table(items.map(({ name, version, image = '', description = '' }) => [`${name}@${version}`, image, description])),
  );
}

export interface WorkOptions {
  set?: Record<string, string>;
  env?: string;
  title?: string;
  outputView?: string;
}

export function workOf(
  app: string,
  args: string[],
  { set: settings, env: environment, title, outputView }: WorkOptions,
) {
  return { app, arguments: args, settings, environment, title, outputView };
}

function parsePredecessor(text: string): Predecessor {
  const { object: task, folder, filter, ...choice } = parseReference(text);
  if (Object.values(choice).some(Boolean))
    throw new InvalidArgumentError('--after takes a task, with #FILTER and =SUBFOLDER at most.');
  return { task, folder, filter };
}

export async function run(
  app: string,
  given: InputRequest[],
  args: string[],
  options: WorkOptions & InputOptions & { after?: string[] },
): Promise<void> {
  const { group, reuse, each } = options;
  const after = options.after
    ?.map(parsePredecessor)
    .map((task) => ({ ...task, filter: task.filter ?? options.filter }));
  if (given.length === 0 && !after && !each && (options.search ?? options.investigation) === undefined) {
    throw new InvalidArgumentError('Give an object to run on, or --after, or --each.');
  }
  const client = await connect();
  const runs = await inputsOfRuns(client, given, options);
  const start = (inputs: InputRequest[]): Promise<Operation> =>
    client.startTask({ ...workOf(app, args, options), inputs, after, group, reuse });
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
