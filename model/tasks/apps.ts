import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { Id, Name, prose, Sha256, Time, verbatim } from '../../lib/fields.js';
import { Image, type Recipe, Resources } from '../operations/recipes.js';
import { DeclaredParameter, VARIABLES, valuesOf } from './parameters.js';

export const Arguments = z.array(verbatim(30_000)).max(1000);

export const AppDefinition = z.object({
  name: Name,
  version: Name,
  description: prose(4000).optional(),
  help: prose(20_000).optional().describe('How to use it, in plain text.'),
  parameters: z
    .record(z.string(), DeclaredParameter)
    .optional()
    .describe('The only settings that it takes. Without this field it takes any.'),
  keywords: z.array(prose(200)).max(100).default([]),
  arguments: Arguments.default([]).describe("Fixed arguments, passed before a task's own."),
  image: Image.optional().describe('The container image that it runs in.'),
  requires: z.array(Name).max(50).default([]).describe('The properties that an environment must have.'),
  resources: Resources.default({}),
  reusable: z.boolean().default(true).describe('False if the same input may give another output.'),
});
export type AppDefinition = z.infer<typeof AppDefinition>;

/** What is given beside a package. It overrides the package's app.yaml. */
export type AppRequest = Partial<Omit<AppDefinition, 'help' | 'parameters'>>;

export const App = AppDefinition.extend({
  digest: Sha256.describe("Of the package's paths, execute bits and bytes; not of how it was zipped."),
  object: Id.describe('The object that holds the package.'),
  trusted: z
    .boolean()
    .describe('It may run uncontained: an administrator registered it, and its app.yaml does not forbid that.'),
  createdAt: Time,
  registeredBy: z.string().describe("The user's name."),
  retired: z
    .object({ at: Time, reason: z.string().optional() })
    .optional()
    .describe('It takes no new tasks, but its results can be reproduced.'),
}).meta({ id: 'App' });
export type App = z.infer<typeof App>;

export type NewApp = AppDefinition & Pick<App, 'digest' | 'trusted'>;

/** The package's path in an app's object. */
export const APP_PACKAGE_PATH = 'package.zip';
export const APP_ENTRY_POINT = 'run.sh';
/** The names that the file which describes it may have. The first that is there counts. */
export const APP_FILES = ['app.yaml', 'app.yml'] as const;

export function referenceToApp({ name, version }: Pick<App, 'name' | 'version'>): string {
  return `${name}@${version}`;
}

/** Checks a task's settings against the app's parameters, and adds the defaults. */
export function settingsFor(app: AppDefinition, given: Record<string, string>): Pick<Recipe, 'settings' | 'defaulted'> {
  if (!app.parameters) return { settings: given };
  const settings = valuesOf(app.parameters, given, `The app ${referenceToApp(app)}`);
  const [long] = Object.entries(settings).find(([, value]) => value.length > VARIABLES.characters) ?? [];
  if (long)
    throw new WharfError(
      'invalid-request',
      `The parameter ${long} can have ${VARIABLES.characters.toLocaleString('en')} characters at most. Give a longer text as an input file.`,
    );
  const defaulted = Object.keys(settings).filter((name) => !Object.hasOwn(given, name));
  return { settings, defaulted: defaulted.length > 0 ? defaulted : undefined };
}
