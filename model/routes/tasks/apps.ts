import { z } from 'zod';
import { Resources } from '../../operations/recipes.js';
import { App, AppDefinition } from '../../tasks/apps.js';
import { type Contracts, pageQuery, pageSchema, repeated } from '../contract.js';

const { name, version, description, keywords, arguments: fixedArguments, image, requires } = AppDefinition.shape;
const { cpus, memory, disk, processes, seconds } = Resources.shape;

function numeric<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((text) => (text === undefined ? text : Number(text)), schema);
}

export const appRoutes = {
  addApp: {
    method: 'POST',
    path: '/apps',
    summary: 'Register an app',
    description:
      'The body is a ZIP with run.sh at its top. An app without an image takes an administrator. ' +
      'Sending the same app again is no error; other content under its name and version is.',
    audience: 'user',
    query: z.strictObject({
      name,
      version,
      description,
      keyword: repeated(keywords),
      argument: repeated(fixedArguments),
      image,
      requires: repeated(requires),
      cpus: numeric(cpus),
      memory: numeric(memory),
      disk: numeric(disk),
      processes: numeric(processes),
      seconds: numeric(seconds),
      reusable: z.stringbool().default(true).describe('true or false.'),
    }),
    body: 'application/zip',
    status: 201,
    response: App,
  },
  listApps: {
    method: 'GET',
    path: '/apps',
    summary: 'List the apps, newest first',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(App),
  },
  getApp: { method: 'GET', path: '/apps/{name}/{version}', summary: 'Get an app', audience: 'user', response: App },
} as const satisfies Contracts;
