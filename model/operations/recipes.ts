import { z } from 'zod';
import { Id, Ordinal, Sha256 } from '../../lib/fields.js';

export const Resources = z
  .strictObject({
    cpus: z.number().min(0.01).max(10_000),
    memory: z
      .int()
      .min(8 * 1024 * 1024, 'must be at least 8 MiB')
      .describe('In bytes.'),
    disk: z
      .int()
      .min(1024 * 1024, 'must be at least 1 MiB')
      .describe('In bytes: what it writes, with its log and without its inputs.'),
    processes: z.int32().positive(),
    seconds: z.int32().positive().describe('From the start of run.sh.'),
  })
  .partial();

export type Resources = z.infer<typeof Resources>;

export const Image = z.string().regex(/^\w[\w./:@-]{0,499}$/, 'must be the name or id of a container image');

export const TaskInput = z.object({
  object: Id,
  version: Ordinal,
  view: z.string(),
  folder: z.string().optional(),
  filter: z.string().optional(),
});

export type TaskInput = z.infer<typeof TaskInput>;

const StepOrigin = z
  .object({
    name: z.string(),
    parameters: z.record(z.string(), z.string()).describe('Those that it and the steps before it use.'),
    inputs: z.array(TaskInput).describe('What the pipeline was run on.'),
  })
  .describe("For a pipeline's step.");

/** Everything that determines what a task computes. */
export const Recipe = z
  .object({
    app: z.object({ name: z.string(), version: z.string(), object: Id, digest: Sha256 }),
    inputs: z.array(TaskInput),
    arguments: z.array(z.string()).describe("The app's fixed arguments, then the task's."),
    settings: z.record(z.string(), z.string()),
    defaulted: z
      .array(z.string())
      .optional()
      .describe("The settings that nobody set, and that have the app's default."),
    environment: z.string(),
    resources: Resources,
    image: z.string().optional().describe('For a task in a container.'),
    imageId: z.string().optional().describe('The id that the image had on the node.'),
    each: z.string().optional().describe('The app runs once for each folder or file that matches: an item.'),
    shared: z.array(z.string()).optional().describe('With `each`: the files that every item sees besides its own.'),
    only: z.array(z.string()).optional().describe('Of a reproduction: the only items that it has run.'),
    intermediate: z.boolean().optional().describe('The output is left out of lists and search.'),
    step: StepOrigin.optional(),
    basis: Ordinal.optional().describe('For an output that is a view: the version of its object that it is made for.'),
  })
  .meta({ id: 'Recipe' });

export type Recipe = z.infer<typeof Recipe>;
