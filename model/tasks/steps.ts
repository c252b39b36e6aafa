import { WharfError } from '../../lib/errors.js';
import { describeIssues } from '../../lib/fields.js';
import { withValues } from './parameters.js';
import { orderOfSteps, type Pipeline, PipelineStep } from './pipelines.js';

export interface BoundStep extends PipelineStep {
  name: string;
  /** Those that it and the steps before it use. */
  parameters: Record<string, string>;
}

/** The steps with the parameters' values in them, each after those that it needs. */
export function bindSteps({ steps }: Pipeline, values: Record<string, string>): BoundStep[] {
  const names = orderOfSteps(steps);
  if ('problem' in names) throw new WharfError('invalid-request', `The steps ${names.problem}.`);
  const bound = new Map<string, BoundStep>();
  for (const name of names) {
    const used = new Set<string>();
    const text = JSON.stringify(steps[name], (_key, value) =>
      typeof value === 'string' ? withValues(value, values, used) : value,
    );
    const { data: step, error } = PipelineStep.safeParse(JSON.parse(text));
    if (error)
      throw new WharfError('invalid-request', `Step ${name}: with these parameters, ${describeIssues(error)}.`);
    const isInherited = (parameter: string): boolean =>
      step.after.some((link) => Object.hasOwn(bound.get(link.step)?.parameters ?? {}, parameter));
    const parameters = Object.entries(values).filter(([parameter]) => used.has(parameter) || isInherited(parameter));
    bound.set(name, { ...step, name, parameters: Object.fromEntries(parameters) });
  }
  return [...bound.values()];
}
