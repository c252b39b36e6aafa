import { z } from 'zod';
import { Id, Name, prose } from '../../lib/fields.js';
import { Glob } from '../objects/globs.js';
import { Operation } from '../operations/operations.js';
import { Inputs, Ordering, Predecessor, Work } from './requests.js';

const Link = z.strictObject({ step: Name, folder: Predecessor.shape.folder, filter: Predecessor.shape.filter });
type Link = z.infer<typeof Link>;

export const PipelineStep = Work.extend({
  after: z
    .preprocess((given) => [given].flat(), z.array(z.union([Name.transform((step): Link => ({ step })), Link])))
    .default([])
    .describe('The steps whose outputs it takes.'),
  inputs: z
    .union([z.boolean(), z.stringbool()])
    .optional()
    .describe("Whether it takes the pipeline's objects. By default it does if it comes after no step."),
  filter: Glob.optional().describe("Of the pipeline's objects, only the files that match."),
});
export type PipelineStep = z.infer<typeof PipelineStep>;

/** The steps' names, each after those that it needs, or else what makes that impossible. */
export function orderOfSteps(steps: Record<string, Pick<PipelineStep, 'after'>>): string[] | { problem: string } {
  const ordered = new Set<string>();
  function visit(name: string, trail: string[]): string | undefined {
    if (ordered.has(name)) return undefined;
    if (trail.includes(name))
      return `form a cycle: ${[...trail.slice(trail.indexOf(name)), name].join(' comes after ')}`;
    if (!Object.hasOwn(steps, name)) return `have no ${name}, which ${trail.at(-1)} comes after`;
    for (const { step } of steps[name]?.after ?? []) {
      const problem = visit(step, [...trail, name]);
      if (problem) return problem;
    }
    ordered.add(name);
    return undefined;
  }
  const problem = Object.keys(steps)
    .map((name) => visit(name, []))
    .find(Boolean);
  return problem ? { problem } : [...ordered];
}

export const Pipeline = z
  .strictObject({
    name: prose(200).optional(),
    description: prose(4000).optional(),
    steps: z.record(Name, PipelineStep).describe('By their names.'),
  })
  .superRefine(({ steps }, context) => {
    const count = Object.keys(steps).length;
    const order = count >= 1 && count <= 200 ? orderOfSteps(steps) : { problem: 'must be from 1 to 200' };
    if ('problem' in order) context.addIssue({ code: 'custom', path: ['steps'], message: order.problem });
    for (const [name, { filter, inputs, after }] of Object.entries(steps)) {
      if (!filter || inputs || after.length === 0) continue;
      const message = "is for the pipeline's objects, which this step does not take. Put it into the item of `after`";
      context.addIssue({ code: 'custom', path: ['steps', name, 'filter'], message });
    }
  });
export type Pipeline = z.infer<typeof Pipeline>;

export const PipelineRequest = z.strictObject({ pipeline: Pipeline, inputs: Inputs.min(1), ...Ordering });
export type PipelineRequest = z.input<typeof PipelineRequest>;

export const Submission = z
  .object({
    steps: z.array(z.object({ name: z.string(), task: Operation })).describe('Each after those that it needs.'),
  })
  .meta({ id: 'Submission' });
export type Submission = z.infer<typeof Submission>;

export const TaskRuleRequest = z.strictObject({
  pattern: Glob.describe('It fires when an ingest has a file that matches.'),
  pipeline: Pipeline.describe('For one app, a pipeline of one step.'),
});

export const TaskRule = z
  .object({
    id: Id,
    group: z.string(),
    user: z.string().describe('In whose name its tasks run.'),
    pattern: z.string(),
    pipeline: z.object({ steps: z.record(z.string(), z.looseObject({ app: z.string() })) }),
    lastError: z.string().nullable().describe('Why it could not submit its tasks the last time, if so.'),
  })
  .meta({ id: 'TaskRule' });
export type TaskRule = z.infer<typeof TaskRule>;
