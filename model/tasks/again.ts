import { z } from 'zod';
import { Id } from '../../lib/fields.js';
import { TaskInput } from '../operations/recipes.js';

const Placed = TaskInput.pick({ folder: true, filter: true });

export const RepeatedTask = z
  .object({
    app: z.string().describe('NAME@VERSION.'),
    inputs: z.array(TaskInput),
    after: z.array(Placed.extend({ task: Id })).describe('The tasks whose outputs it has yet to get.'),
    arguments: z.array(z.string()).describe("Without the app's fixed ones."),
    settings: z.record(z.string(), z.string()).describe("Without those that had the app's default."),
    environment: z.string().optional().describe('Unless that would be chosen anyway.'),
    title: z.string().optional().describe('Unless it had the default one.'),
    outputView: z.string().optional(),
    group: z.string().optional(),
    reuse: z.boolean(),
    each: z.string().optional(),
    shared: z.array(z.string()).optional(),
    newer: z.array(z.string()).describe('What there is a newer version of by now, in words.'),
  })
  .meta({ id: 'RepeatedTask' });
export type RepeatedTask = z.infer<typeof RepeatedTask>;
