import { z } from 'zod';
import { Id, Name, prose, Sha256, Time, verbatim } from '../../lib/fields.js';
import { Image, Resources } from '../operations/recipes.js';

export const Arguments = z.array(verbatim(30_000)).max(1000);

export const AppDefinition = z.object({
  name: Name,
  version: Name,
  description: prose(4000).optional(),
  keywords: z.array(prose(200)).max(100).default([]),
  arguments: Arguments.default([]).describe("Fixed arguments, passed before a task's own."),
  image: Image.optional().describe('The container image that it runs in.'),
  requires: z.array(Name).max(50).default([]).describe('The properties that an environment must have.'),
  resources: Resources.default({}),
  reusable: z.boolean().default(true).describe('False if the same input may give another output.'),
});
export type AppDefinition = z.infer<typeof AppDefinition>;
export type AppRequest = z.input<typeof AppDefinition>;

export const App = AppDefinition.extend({
  digest: Sha256.describe("Of the package's paths, execute bits and bytes; not of how it was zipped."),
  object: Id.describe('The object that holds the package.'),
  trusted: z.boolean().describe('An administrator registered it, so it may run uncontained.'),
  createdAt: Time,
}).meta({ id: 'App' });
export type App = z.infer<typeof App>;

export type NewApp = AppDefinition & Pick<App, 'digest' | 'trusted'>;

/** The package's path in an app's object. */
export const APP_PACKAGE_PATH = 'package.zip';
export const APP_ENTRY_POINT = 'run.sh';
