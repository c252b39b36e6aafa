import { z } from 'zod';
import { Id, Name, prose, Time, verbatim } from '../../lib/fields.js';
import { Glob } from '../objects/globs.js';
import { ItemCounts, Operation, StepStatus } from '../operations/operations.js';
import { DeclaredParameter, Flag, Parameter, ParameterName, ParameterValues } from './parameters.js';
import { Inputs, Ordering, Predecessor, Predecessors, Work } from './requests.js';

const Link = z.strictObject({ step: Name, folder: Predecessor.shape.folder, filter: Predecessor.shape.filter });
type Link = z.infer<typeof Link>;

export const PipelineStep = Work.extend({
  after: z
    .preprocess((given) => [given].flat(), z.array(z.union([Name.transform((step): Link => ({ step })), Link])))
    .default([])
    .describe('The steps whose outputs it takes.'),
  inputs: Flag.optional().describe(
    "Whether it takes the pipeline's objects. By default it does if it comes after no step.",
  ),
  filter: Glob.optional().describe("Of the pipeline's objects, only the files that match."),
  each: Glob.optional().describe('Run once for each file that matches or, with a slash at the end, each folder.'),
  shared: z
    .preprocess((given) => [given].flat(), z.array(Glob).max(100))
    .optional()
    .describe('With `each`: the files that every item sees besides its own.'),
  intermediate: Flag.optional().describe('Leave its result out of lists and search.'),
});
export type PipelineStep = z.infer<typeof PipelineStep>;

/** The steps' names, each after those that it needs, or else what makes that impossible. */
export function orderOfSteps(
  steps: Record<string, Pick<PipelineStep, 'after'>>,
): string[] | { problem: string; step?: string } {
  const ordered = new Set<string>();
  let step: string | undefined;
  function visit(name: string, trail: string[]): string | undefined {
    if (ordered.has(name)) return undefined;
    step = trail.at(-1);
    if (trail.includes(name))
      return `form a cycle: ${[...trail.slice(trail.indexOf(name)), name].join(' comes after ')}`;
    if (!Object.hasOwn(steps, name)) return `have no ${name}, which ${trail.at(-1)} comes after`;
    for (const link of steps[name]?.after ?? []) {
      const problem = visit(link.step, [...trail, name]);
      if (problem) return problem;
    }
    ordered.add(name);
    return undefined;
  }
  for (const name of Object.keys(steps)) {
    const problem = visit(name, []);
    if (problem) return { problem, step };
  }
  return [...ordered];
}

export const Pipeline = z
  .strictObject({
    name: prose(200).optional(),
    version: Name.optional(),
    description: prose(4000).optional(),
    parameters: z
      .record(ParameterName, Parameter)
      .optional()
      .describe('A step uses one by its name, in braces after a dollar sign.'),
    steps: z.record(Name, PipelineStep).describe('By their names.'),
  })
  .superRefine(({ steps }, context) => {
    const count = Object.keys(steps).length;
    const order =
      count >= 1 && count <= 200 ? orderOfSteps(steps) : { problem: 'must be from 1 to 200', step: undefined };
    if ('problem' in order)
      context.addIssue({
        code: 'custom',
        path: ['steps'],
        message: order.problem,
        params: { at: order.step && [order.step, 'after'] },
      });
    for (const [name, { filter, inputs, after, each, shared, intermediate, outputView }] of Object.entries(steps)) {
      const refuse = (field: string, message: string): void =>
        context.addIssue({ code: 'custom', path: ['steps', name, field], message });
      if (filter && !inputs && after.length > 0)
        refuse(
          'filter',
          "is for the pipeline's objects, which this step does not take. Put it into the item of `after`",
        );
      if (shared && !each) refuse('shared', 'needs `each`. Without that, the app sees all files anyway');
      if (intermediate && outputView) refuse('intermediate', 'is for a new object, and this step makes a view');
    }
  });
export type Pipeline = z.infer<typeof Pipeline>;

const Choice = {
  pipeline: Pipeline.optional(),
  registered: verbatim(201)
    .min(1)
    .optional()
    .describe('In place of `pipeline`: NAME for the version registered last, or NAME@VERSION.'),
  parameters: ParameterValues.default({}),
};

export type PipelineChoice = z.output<z.ZodObject<typeof Choice>>;

const isOneChoice = ({ pipeline, registered }: PipelineChoice): boolean => !pipeline !== !registered;
const ONE_CHOICE = 'Give either a pipeline, or the name of a registered one';

export const PipelineRequest = z
  .strictObject({ ...Choice, inputs: Inputs.default([]), after: Predecessors, ...Ordering })
  .refine(isOneChoice, ONE_CHOICE)
  .refine(({ inputs, after }) => inputs.length + after.length > 0, 'Give an input, or a task to come after');
export type PipelineRequest = z.input<typeof PipelineRequest>;

/** A pipeline's operation. */
export const Submission = Operation.extend({
  steps: z.array(StepStatus).describe('Each after those that it needs.'),
}).meta({ id: 'Submission' });
export type Submission = z.infer<typeof Submission>;

export const PlannedStep = StepStatus.pick({ name: true, after: true })
  .extend({
    object: Id.nullable().describe('The earlier result that would be reused whole.'),
    items: ItemCounts.describe('`total` is 0 where it depends on what an earlier step will make.'),
    reason: z.string().describe('Why it would run, or be reused.'),
    toRun: z
      .array(z.object({ path: z.string(), reason: z.string() }))
      .describe('With `each`: the first 1,000 items that would run.'),
  })
  .meta({ id: 'PlannedStep' });
export type PlannedStep = z.infer<typeof PlannedStep>;

export const PipelinePreview = z.object({ parameters: z.record(z.string(), z.string()), steps: z.array(PlannedStep) });
export type PipelinePreview = z.infer<typeof PipelinePreview>;

export const PipelineRegistration = z.strictObject({
  name: Name.optional().describe("By default the pipeline's own."),
  version: Name.optional().describe("By default the pipeline's own."),
  pipeline: Pipeline,
});

const ShownSteps = z.record(
  z.string(),
  z.looseObject({
    app: z.string(),
    each: z.string().optional(),
    settings: z.record(z.string(), z.string()).optional(),
  }),
);

export const RegisteredPipeline = z
  .object({
    name: z.string(),
    version: z.string(),
    description: z.string().optional(),
    parameters: z.record(z.string(), DeclaredParameter),
    steps: ShownSteps,
    createdAt: Time,
  })
  .meta({ id: 'RegisteredPipeline' });
export type RegisteredPipeline = z.infer<typeof RegisteredPipeline>;

export const TaskRuleRequest = z
  .strictObject({
    pattern: Glob.describe('It fires when an ingest has a file that matches.'),
    ...Choice,
    pipeline: Choice.pipeline.describe('For one app, a pipeline of one step.'),
  })
  .refine(isOneChoice, ONE_CHOICE);

export const TaskRule = z
  .object({
    id: Id,
    group: z.string(),
    user: z.string().describe('In whose name its tasks run.'),
    pattern: z.string(),
    pipeline: z.object({ steps: ShownSteps }),
    registered: z
      .string()
      .nullable()
      .describe('The registered pipeline that it runs. `pipeline` is what that was when the rule was added.'),
    parameters: z.record(z.string(), z.string()).nullable(),
    lastError: z.string().nullable().describe('Why it could not submit its tasks the last time, if so.'),
  })
  .meta({ id: 'TaskRule' });
export type TaskRule = z.infer<typeof TaskRule>;
