// A field for each parameter of an app or a pipeline, and the way back from those to its values.

import {
  type Declared,
  type DeclaredParameter,
  describeKind,
  isText,
  problemOfValue,
  valuesOf,
} from '../../model/tasks/parameters.js';
import { Field, HiddenFields, type Option } from '../kit/forms.js';
import { FieldRefusal, type FormValues } from '../kit/visit.js';

const YES_OR_NO: Option[] = [
  ['true', 'Yes'],
  ['false', 'No'],
];

function fieldOf(name: string): string {
  return `parameter-${name}`;
}

/** A file may say "on" for what the menu calls "true". */
function defaultOf(parameter: DeclaredParameter): string | undefined {
  return parameter.default === undefined || parameter.choices
    ? parameter.default
    : valuesOf({ one: parameter }, {}).one;
}

function ParameterField({ name, parameter, given }: { name: string; parameter: DeclaredParameter; given?: string }) {
  const { type, description, choices } = parameter;
  const offered = choices ?? (type === 'boolean' ? YES_OR_NO : undefined);
  const usual = defaultOf(parameter);
  const value = given ?? usual;
  const hints = [
    description?.replace(/(?<![.?!])$/, '.'),
    !offered && type !== 'string' && `A${describeKind(parameter).slice(1)}.`,
    !offered && usual && `By default ${usual}.`,
    !offered && usual === undefined && 'It needs a value.',
  ];
  // A menu would otherwise show its first entry for a value that it lacks.
  const stray = given !== undefined && problemOfValue(parameter, given) ? [given] : [];
  const blank: Option[] = usual === undefined ? [['', 'Choose one']] : [];
  return (
    <Field
      name={fieldOf(name)}
      label={name}
      hint={hints.filter(Boolean).join(' ')}
      value={value}
      options={offered && [...blank, ...stray, ...offered]}
      rows={value?.includes('\n') ? 3 : undefined}
    />
  );
}

export function ParameterFields({ declared, given = {} }: { declared: Declared; given?: Record<string, string> }) {
  return Object.keys(declared).length > 0 ? (
    <fieldset>
      <legend>Parameters</legend>
      {Object.entries(declared).map(([name, parameter]) => (
        <ParameterField
          name={name}
          parameter={parameter}
          given={Object.hasOwn(given, name) ? given[name] : undefined}
        />
      ))}
    </fieldset>
  ) : null;
}

export function forgetParameters(form: FormValues): void {
  for (const name of Object.keys(form.startingWith(fieldOf('')))) form.forget(name);
}

function defaultFieldOf(name: string): string {
  return `${fieldOf(name)}.default`;
}

/** For a pipeline whose text can change. While that has a mistake there are no fields, but their values are kept. */
export function ChangingParameterFields({ declared, form }: { declared?: Declared; form?: FormValues }) {
  if (!declared) return <HiddenFields values={form?.startingWith(fieldOf('')) ?? {}} />;
  const defaults = Object.entries(declared).map(([name, parameter]) => [defaultFieldOf(name), parameter.default]);
  return (
    <>
      <HiddenFields values={Object.fromEntries(defaults)} />
      <ParameterFields declared={declared} />
    </>
  );
}

/**
 * Says whether the user has yet to see a parameter as it is declared now. A field's old value is dropped then,
 * or it would overrule a default that was just changed in the text.
 */
export function dropOutdatedValues(form: FormValues, declared: Declared): boolean {
  const outdated = Object.entries(declared).filter(
    ([name, parameter]) =>
      form.exact(fieldOf(name)) === undefined || form.exact(defaultFieldOf(name)) !== parameter.default,
  );
  for (const [name] of outdated) form.forget(fieldOf(name));
  return outdated.length > 0;
}

/** The API would name only the first mistake. This names each, at its field. */
export function parametersIn(form: FormValues, declared: Declared): Record<string, string> {
  const given = Object.entries(declared).map(([name, parameter]) => {
    const value =
      (isText(parameter) ? form.exact(fieldOf(name)) : form.optional(fieldOf(name))) ?? parameter.default ?? '';
    const isMissing = value === '' && parameter.default === undefined;
    return { name, value, problem: isMissing ? 'needs a value' : problemOfValue(parameter, value) };
  });
  const wrong = given.filter(({ problem }) => problem);
  if (wrong.length === 0) return Object.fromEntries(given.map(({ name, value }) => [name, value]));
  throw new FieldRefusal(
    wrong.map(({ name, problem }) => `The parameter ${name} ${problem}.`).join(' '),
    Object.fromEntries(wrong.map(({ name, problem }) => [fieldOf(name), `This ${problem}.`])),
  );
}

/** Without the values that were left at their defaults. */
export function changedParametersIn(form: FormValues, declared: Declared): Record<string, string> {
  const defaults = new Map(Object.entries(declared).map(([name, parameter]) => [name, defaultOf(parameter)]));
  return Object.fromEntries(
    Object.entries(parametersIn(form, declared)).filter(([name, value]) => value !== defaults.get(name)),
  );
}
