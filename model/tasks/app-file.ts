// How an app describes itself, and what becomes of that together with the options of whoever registers it.

import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { validated } from '../../lib/fields.js';
import { formatBytes, parseBytes, parseSeconds } from '../../lib/quantities.js';
import { decodeMarkup } from '../../lib/text/encodings.js';
import { readLocatedYaml } from '../../lib/text/yaml.js';
import { describeMistakes } from '../../lib/text/yaml-mistakes.js';
import type { Warning } from '../operations/operations.js';
import { Resources } from '../operations/recipes.js';
import { APP_FILES, AppDefinition, type AppRequest } from './apps.js';
import { Bound, Flag, Parameter, ParameterName, VARIABLES, variableOf } from './parameters.js';

export const APP_FILE_BYTES = 256 * 1024;

/** `bytes` is left out for a file that is too large. */
export interface FoundAppFile {
  name: string;
  bytes?: Buffer;
}

function amount(parse: (text: string) => number | undefined, form: string, range: z.ZodOptional<z.ZodNumber>) {
  return z
    .string()
    .transform(parse)
    .pipe(z.number(`must be ${form}`))
    .pipe(range.unwrap())
    .optional();
}

const { cpus, memory, disk, processes, seconds } = Resources.shape;

const ResourceFields = z.strictObject({
  cpus: Bound.pipe(cpus.unwrap()).optional(),
  memory: amount(parseBytes, 'a size such as 4GiB', memory),
  disk: amount(parseBytes, 'a size such as 20GiB', disk),
  processes: Bound.pipe(processes.unwrap()).optional(),
  timeout: amount(parseSeconds, 'a time such as 90s, 30m, 2h or 1d', seconds),
  seconds: amount(parseSeconds, 'a number', seconds),
});

const Parameters = z.record(ParameterName, Parameter).superRefine((declared, context) => {
  const refuse = (path: string[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const names = Object.keys(declared);
  if (names.length > VARIABLES.count) refuse([], `can be ${VARIABLES.count} at most`);
  for (const [name, parameter] of Object.entries(declared)) {
    const first = names.find((other) => variableOf(other) === variableOf(name));
    if (first !== name) refuse([name], `would be the variable ${variableOf(name)}, as ${first} is. Rename one`);
    if ((parameter.default?.length ?? 0) > VARIABLES.characters)
      refuse([name, 'default'], `can have ${VARIABLES.characters} characters at most`);
  }
});

/** One value stands for a list of one. */
function listOf(list: z.ZodDefault<z.ZodArray<z.ZodString>>) {
  return z.preprocess((given) => [given].flat(), list.unwrap());
}

const { shape } = AppDefinition;

const AppFile = z
  .strictObject({
    ...shape,
    keywords: listOf(shape.keywords),
    arguments: listOf(shape.arguments),
    requires: listOf(shape.requires),
    resources: ResourceFields.transform(
      ({ timeout, ...rest }): Resources => (timeout ? { ...rest, seconds: timeout } : rest),
    ),
    parameters: Parameters,
    reusable: Flag,
    contained: Flag,
  })
  .partial();
type AppFile = z.infer<typeof AppFile>;

const FIELDS = [AppFile, ResourceFields, Parameter].flatMap((fields) => Object.keys(fields.shape));

function withoutBlanks<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => (value ?? null) !== null)) as Partial<Fields>;
}

function readAppFile({ name, bytes }: FoundAppFile): { fields: AppFile; written: unknown } {
  if (!bytes) throw new WharfError('invalid-app', `${name} is larger than ${formatBytes(APP_FILE_BYTES)}.`);
  const yaml = readLocatedYaml(decodeMarkup(bytes, name), name);
  const value = yaml.value ?? {};
  const { data, error } = AppFile.safeParse(value.constructor === Object ? withoutBlanks(value) : value);
  if (error) throw new WharfError('invalid-app', `${name} has a mistake. ${describeMistakes(error, yaml, FIELDS)}`);
  return { fields: data, written: value };
}

/** What another tool's file is unlikely to look like, even if it has only fields of ours. */
const OURS = z.union([
  z.object({ name: z.string(), version: z.string(), parameters: z.object({}).nullable() }),
  z.object({ name: z.string(), version: z.string(), help: z.string() }),
  z.object({
    parameters: z.record(z.string(), z.object({ type: z.string() })).refine((all) => Object.keys(all).length > 0),
  }),
]);

/** Such a file is never ignored, whatever is wrong with it, or its app would be trusted. */
function mentionsContaining({ bytes }: FoundAppFile): boolean {
  return /\bcontained["']?\s*:/.test(bytes?.toString('latin1').replaceAll('\0', '') ?? '');
}

/** Other tools have files of this name too, and a call that gives both a name and a version may not mean it for us. */
function fieldsOf(found: FoundAppFile, isNamed: boolean): { fields: AppFile; warning?: Warning } {
  const mayBeForeign = isNamed && !mentionsContaining(found);
  const ignoring = (message: string): Warning => ({
    code: 'app-file-ignored',
    message: `${found.name} may be another tool's, so ${message}`,
  });
  try {
    const { fields, written } = readAppFile(found);
    if (!mayBeForeign || OURS.safeParse(written).success) return { fields: { parameters: {}, ...fields } };
    const { name, version, description, keywords, ...rest } = fields;
    const unused = Object.keys(written as object).filter((key) => key in rest);
    const warning = ignoring(
      `this is ignored: ${unused.join(', ')}. If it is meant for Datawharf, leave out the name or the version in your call.`,
    );
    return { fields: { description, keywords }, warning: unused.length > 0 ? warning : undefined };
  } catch (error) {
    if (!(error instanceof WharfError)) throw error;
    if (!mayBeForeign) throw new WharfError('invalid-app', error.message);
    return { fields: {}, warning: ignoring(`it is ignored. ${error.message}`) };
  }
}

interface DefinedApp {
  app: AppDefinition;
  /** It runs code from its inputs, and so is never to be trusted, whoever registers it. */
  contained?: boolean;
  warning?: Warning;
}

/** An option overrides the file. */
export function defineApp(given: AppRequest, found?: FoundAppFile): DefinedApp {
  const { fields, warning } = found ? fieldsOf(found, Boolean(given.name && given.version)) : { fields: {} as AppFile };
  const joined = {
    ...fields,
    ...withoutBlanks(given),
    resources: { ...fields.resources, ...withoutBlanks(given.resources ?? {}) },
  };
  const lacking = (['name', 'version'] as const).filter((field) => !joined[field]).join(' and a ');
  if (!lacking) return { app: validated(AppDefinition, joined), contained: fields.contained, warning };
  const cause = found ? `${found.name} gives none` : `there is no ${APP_FILES[0]} beside run.sh to give that`;
  throw new WharfError('invalid-app', `The app needs a ${lacking}, and ${cause}.`);
}
