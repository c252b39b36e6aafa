// A field for each of a pipeline's parameters, and the way back from those to its values.

import { type DeclaredParameter, problemOfValue, valuesOf } from '../../model/tasks/parameters.js';
import { Field, HiddenFields, type Option } from '../kit/forms.js';
import { FieldRefusal, type FormValues } from '../kit/visit.js';

type Declared = Record<string, DeclaredParameter>;

const YES_OR_NO: Option[] = [
  ['true', 'Yes'],
  ['false', 'No'],
];

function fieldOf(name: string): string {
  return `parameter-${name}`;
}

function describeRange({ type, minimum, maximum }: DeclaredParameter): string | undefined {
  if (type !== 'number' && type !== 'integer') return undefined;
  const kind = type === 'number' ? 'A number' : 'A whole number';
  if (minimum !== undefined && maximum !== undefined) return `${kind} from ${minimum} to ${maximum}.`;
  if (minimum !== undefined) return `${kind}, at least ${minimum}.`;
  return maximum === undefined ? `${kind}.` : `${kind}, at most ${maximum}.`;
}

function ParameterField({ name, parameter }: { name: string; parameter: DeclaredParameter }) {
  const { type, description, choices } = parameter;
  const options = choices ?? (type === 'boolean' ? YES_OR_NO : undefined);
  const isOpen = parameter.default === undefined;
  // A file may say "on" for what the menu calls "true".
  const value = isOpen || choices ? parameter.default : valuesOf({ [name]: parameter }, {})[name];
  const hints = [
    description?.replace(/(?<![.?!])$/, '.'),
    !options && describeRange(parameter),
    !options && value && `By default ${value}.`,
  ];
  return (
    <Field
      name={fieldOf(name)}
      label={name}
      hint={hints.filter(Boolean).join(' ')}
      value={value}
      options={options && isOpen ? [['', 'Choose one'], ...options] : options}
      rows={value?.includes('\n') ? 3 : undefined}
    />
  );
}

export function ParameterFields({ declared }: { declared: Declared }) {
  return Object.keys(declared).length > 0 ? (
    <fieldset>
      <legend>Parameters</legend>
      {Object.entries(declared).map(([name, parameter]) => (
        <ParameterField name={name} parameter={parameter} />
      ))}
    </fieldset>
  ) : null;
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
    const isText = parameter.type === 'string';
    const value = (isText ? form.exact(fieldOf(name)) : form.optional(fieldOf(name))) ?? parameter.default ?? '';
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
