import type { ObjectSummary } from '../objects/objects.js';
import type { ItemCounts } from '../operations/operations.js';
import type { Recipe } from '../operations/recipes.js';

/** What the one step of a rule with an app, or of `run --each-of`, is called. */
export const ONLY_STEP = 'run';

const VALUES_CHARACTERS = 200;

/** On one line, and short enough for a title. */
export function describeValues(values: Record<string, string>): string {
  const all = Object.entries(values)
    .map(([name, value]) => `${name}=${value}`)
    .join(', ')
    .replace(/[\s\p{Cc}\ufffe\uffff]+/gu, ' ');
  return all.length > VALUES_CHARACTERS ? `${all.slice(0, VALUES_CHARACTERS).toWellFormed()}…` : all;
}

/** Without the app's defaults. */
export function chosenSettings({ settings, defaulted }: Recipe): Record<string, string> {
  return Object.fromEntries(Object.entries(settings).filter(([name]) => !defaulted?.includes(name)));
}

/** It says nothing of the inputs, which may stay private when the output is published. */
export function titleOfOutput(recipe: Recipe): string {
  const { app, step } = recipe;
  const { name = ONLY_STEP, parameters = {} } = step ?? {};
  // A setting that only passes a parameter on would say it twice.
  const own = Object.entries(chosenSettings(recipe)).filter(([, value]) => !Object.values(parameters).includes(value));
  const values = describeValues({ ...Object.fromEntries(own), ...parameters });
  return `${name === ONLY_STEP ? 'Output' : `${name}: output`} of ${app.name} ${app.version}${values && ` (${values})`}`;
}

export function describeCounts({ total, reused, failed, running, made }: ItemCounts): string {
  const number = (count: number): string => count.toLocaleString('en');
  const parts = Object.entries({ reused, running, failed }).flatMap(([word, count]) =>
    count > 0 ? `${number(count)} ${word}` : [],
  );
  return [`${number(made + reused)} of ${number(total)} done`, ...parts].join(', ');
}

export function describeVersion({ version = 1 }: { version?: number }): string {
  return version > 1 ? `, version ${version}` : '';
}

/** What follows a result's title in a list. */
export function describeInputs({ inputs = [] }: Pick<ObjectSummary, 'inputs'>): string {
  return inputs.length > 0 ? `  (from ${inputs.map((input) => input.title + describeVersion(input)).join('; ')})` : '';
}
