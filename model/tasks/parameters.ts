import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { prose, verbatim } from '../../lib/fields.js';
import { quote } from '../../lib/paths.js';
import { didYouMean } from '../../lib/text/nearest.js';

export const PARAMETER_TYPES = ['string', 'number', 'integer', 'boolean', 'choice'] as const;

/** More would leave the app's own commands no room for their arguments. */
export const VARIABLES = { count: 100, characters: 4000 };

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const TRUTH: Record<string, string> = {
  true: 'true',
  yes: 'true',
  on: 'true',
  false: 'false',
  no: 'false',
  off: 'false',
};

export const Flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');

export const ParameterName = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,99}$/, 'must be 1 to 100 letters, digits, _ and -, starting with a letter');

/** A value stays as it was typed, so that 0.10 and 007 reach the app like that. */
const Value = z.union(
  [verbatim(10_000), z.number().transform(String), z.boolean().transform(String)],
  'must be one value',
);
export const Bound = z.union([z.number(), z.string().regex(NUMBER).transform(Number)], 'must be a number');

export const ParameterValues = z.record(verbatim(200), Value);

export const DeclaredParameter = z.object({
  type: z.enum(PARAMETER_TYPES),
  default: z.string().optional().describe('Without one, it has to be set.'),
  description: z.string().optional(),
  minimum: z.number().optional(),
  maximum: z.number().optional(),
  choices: z.array(z.string()).optional(),
});
export type DeclaredParameter = z.infer<typeof DeclaredParameter>;
export type Declared = Record<string, DeclaredParameter>;

export function isText({ type }: DeclaredParameter): boolean {
  return type === 'string' || type === 'choice';
}

/** What a parameter takes, such as "a number, at least 0". */
export function describeKind({ type, minimum, maximum, choices }: DeclaredParameter): string {
  if (choices) return `one of ${choices.join(', ')}`;
  if (type !== 'number' && type !== 'integer') return type === 'boolean' ? 'true or false' : 'text';
  const kind = type === 'number' ? 'a number' : 'a whole number';
  if (minimum !== undefined && maximum !== undefined) return `${kind} from ${minimum} to ${maximum}`;
  if (minimum !== undefined) return `${kind}, at least ${minimum}`;
  return maximum === undefined ? kind : `${kind}, at most ${maximum}`;
}

/** What is wrong with a value, to follow its name. */
export function problemOfValue(
  { type, minimum, maximum, choices }: DeclaredParameter,
  value: string,
): string | undefined {
  if (choices && !choices.includes(value)) return `must be one of ${choices.map(quote).join(', ')}`;
  if (type === 'boolean') return Object.hasOwn(TRUTH, value.toLowerCase()) ? undefined : 'must be true or false';
  if (type === 'string' || type === 'choice') return undefined;
  if (type === 'integer' && !/^[+-]?\d+$/.test(value)) return 'must be a whole number';
  if (!NUMBER.test(value) || !Number.isFinite(Number(value)))
    return `must be a number${/^[+-]?\d+,\d+$/.test(value) ? ', with a point for decimals' : ''}`;
  if (minimum !== undefined && Number(value) < minimum) return `must be at least ${minimum}`;
  return maximum !== undefined && Number(value) > maximum ? `must be at most ${maximum}` : undefined;
}

export const Parameter = z
  .strictObject({
    type: z.enum(PARAMETER_TYPES, `must be one of ${PARAMETER_TYPES.join(', ')}`).default('string'),
    default: Value.optional(),
    description: prose(1000).optional(),
    minimum: Bound.optional(),
    maximum: Bound.optional(),
    choices: z.array(Value).min(1).max(200).optional(),
  })
  .superRefine((parameter, context) => {
    const refuse = (path: PropertyKey[], message?: string): void =>
      message ? context.addIssue({ code: 'custom', path, message }) : undefined;
    const { type, minimum, maximum, choices = [] } = parameter;
    if (type === 'choice' && choices.length === 0) refuse(['choices'], 'is missing. List them, as in [a, b]');
    if ((minimum ?? maximum) !== undefined && type !== 'number' && type !== 'integer')
      refuse([minimum === undefined ? 'maximum' : 'minimum'], 'needs the type number or integer');
    if (minimum !== undefined && maximum !== undefined && minimum > maximum)
      refuse(['maximum'], 'is below the minimum');
    if (parameter.default !== undefined) refuse(['default'], problemOfValue(parameter, parameter.default));
    for (const [index, choice] of choices.entries()) refuse(['choices', index], problemOfValue(parameter, choice));
  });

function checkNames(declared: Declared, given: string[], owner: string): void {
  const names = Object.keys(declared);
  const unknown = given.find((name) => !names.includes(name));
  if (unknown === undefined) return;
  const known = names.length > 0 ? `, only ${names.join(', ')}` : '';
  throw new WharfError(
    'invalid-request',
    `${owner} has no parameter ${quote(unknown)}${known}.${didYouMean(unknown, names)}`,
  );
}

/** A value for every declared parameter, in the order of their declaration. `owner` begins a sentence. */
export function valuesOf(
  declared: Declared,
  given: Record<string, string>,
  owner = 'The pipeline',
): Record<string, string> {
  checkNames(declared, Object.keys(given), owner);
  const values = Object.entries(declared).map(([name, parameter]) => {
    const typed = Object.hasOwn(given, name) ? given[name] : parameter.default;
    if (typed === undefined)
      throw new WharfError('invalid-request', `The parameter ${name} has no default, so it has to be set.`);
    const value = isText(parameter) ? typed : typed.trim();
    const problem = problemOfValue(parameter, value);
    const hint = problem && parameter.choices ? didYouMean(value, parameter.choices) : '';
    if (problem)
      throw new WharfError('invalid-request', `The parameter ${name} ${problem}, not ${quote(value)}.${hint}`);
    return [name, parameter.type === 'boolean' ? TRUTH[value.toLowerCase()] : value];
  });
  return Object.fromEntries(values);
}

/** Replaces the declared parameters in a text, once, and notes which those were. Any other `${…}` is the app's. */
export function withValues(text: string, values: Record<string, string>, used: Set<string>): string {
  return text.replace(/\$\{([\w-]+)\}/g, (whole, name: string) => {
    if (!Object.hasOwn(values, name)) return whole;
    used.add(name);
    return values[name] ?? whole;
  });
}

export function variableOf(name: string): string {
  return `WHARF_PARAM_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** The settings that can be variables too. */
export function variablesOf(settings: Record<string, string>): Record<string, string> {
  const fitting = Object.entries(settings).filter(
    ([name, value]) => ParameterName.safeParse(name).success && value.length <= VARIABLES.characters,
  );
  return Object.fromEntries(fitting.slice(0, VARIABLES.count).map(([name, value]) => [variableOf(name), value]));
}
