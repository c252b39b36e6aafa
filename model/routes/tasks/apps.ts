import { z } from 'zod';
import { prose } from '../../../lib/fields.js';
import { Warnings } from '../../operations/operations.js';
import { Resources } from '../../operations/recipes.js';
import { RepeatedTask } from '../../tasks/again.js';
import { App, AppDefinition } from '../../tasks/apps.js';
import { type Contracts, pageQuery, pageSchema, repeated } from '../contract.js';

const { name, version, description, keywords, arguments: fixedArguments, image, requires } = AppDefinition.shape;
const { cpus, memory, disk, processes, seconds } = Resources.shape;

function numeric<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((text) => (text === undefined ? text : Number(text)), schema);
}

const RETIREMENT = { path: '/retired-apps/{reference}', audience: 'user', response: pageSchema(App) } as const;

export const appRoutes = {
  addApp: {
    method: 'POST',
    path: '/apps',
    summary: 'Register an app',
    description:
      'The body is a ZIP with run.sh at its top, and perhaps app.yaml, which the query overrides. ' +
      'Where no environment is a sandbox, an app without an image takes an administrator. ' +
      'Sending the same app again is no error; other content under its name and version is.',
    audience: 'user',
    query: z.strictObject({
      name: name.optional(),
      version: version.optional(),
      description,
      keyword: repeated(keywords.unwrap()).optional(),
      argument: repeated(fixedArguments.unwrap()).optional(),
      image,
      requires: repeated(requires.unwrap()).optional(),
      cpus: numeric(cpus),
      memory: numeric(memory),
      disk: numeric(disk),
      processes: numeric(processes),
      seconds: numeric(seconds),
      reusable: z.stringbool().optional().describe('true, as by default, or false.'),
    }),
    body: 'application/zip',
    status: 201,
    response: App.extend({ warnings: Warnings.optional() }),
  },
  listApps: {
    method: 'GET',
    path: '/apps',
    summary: 'List the apps, newest first',
    audience: 'user',
    query: pageQuery(100, 1000).extend({ retired: z.stringbool().optional().describe('With those that are retired.') }),
    response: pageSchema(App),
  },
  getApp: { method: 'GET', path: '/apps/{name}/{version}', summary: 'Get an app', audience: 'user', response: App },
  findApp: {
    method: 'GET',
    path: '/apps/{reference}',
    summary: 'Get the app that NAME or NAME@VERSION means',
    audience: 'user',
    response: App,
  },
  retireApp: {
    ...RETIREMENT,
    method: 'PUT',
    summary: 'Retire NAME@VERSION, or all versions of NAME',
    description:
      'For whoever registered it, and administrators. It takes no new tasks, but its results can be reproduced.',
    body: z.strictObject({ reason: prose(1000).optional() }),
  },
  reinstateApp: { ...RETIREMENT, method: 'DELETE', summary: 'Bring back NAME@VERSION, or all versions of NAME' },
  getTaskRequest: {
    method: 'GET',
    path: '/tasks/{id}/request',
    summary: 'Get what a task was asked to do, to change it and run it again',
    description: 'A pipeline of one step stands for that step.',
    audience: 'user',
    query: z.object({
      newest: z.stringbool().default(false).describe('With the newest versions of its app and inputs.'),
    }),
    response: RepeatedTask,
  },
} as const satisfies Contracts;
