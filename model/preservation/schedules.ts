import { z } from 'zod';
import { Count, Time } from '../../lib/fields.js';

export const SCHEDULES = ['fixity', 'purge', 'sweep'] as const;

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

export const PURPOSES: Record<Schedule['name'], string> = {
  fixity: 'Verifies the objects that have waited longest, within a budget.',
  purge: 'Removes deleted objects for good, once they can no longer be restored.',
  sweep: 'Removes abandoned and expired folders, and ends embargoes that have lost their timer.',
};
