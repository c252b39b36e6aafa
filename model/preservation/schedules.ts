import { z } from 'zod';
import { Count, Time } from '../../lib/fields.js';

export const SCHEDULES = ['fixity', 'purge'] as const;

export const Schedule = z
  .object({
    name: z.enum(SCHEDULES),
    everyMs: Count,
    paused: z.boolean(),
    lastRunAt: Time.nullable(),
    nextRunAt: Time.nullable().describe('Null while it is paused.'),
  })
  .meta({ id: 'Schedule' });
export type Schedule = z.infer<typeof Schedule>;
