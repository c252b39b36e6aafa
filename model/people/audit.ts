import { z } from 'zod';
import { Count, Id, prose, Time } from '../../lib/fields.js';
import { EVENT_TYPES, SUBJECT_TYPES } from './events.js';

const MOST_DETAILS = 100;

export const AuditEvent = z
  .object({
    id: z.string(),
    position: Count.describe('Rises from event to event, with gaps.'),
    type: z.enum(EVENT_TYPES),
    time: Time.describe('When it was recorded.'),
    user: z.object({ id: z.string(), name: z.string() }).nullable().describe('Null where nobody signed in acted.'),
    subject: z.object({ type: z.enum(SUBJECT_TYPES), id: z.string() }),
    external: z.boolean().describe('Reported by a client, not witnessed by Datawharf.'),
    details: z.record(z.string(), z.unknown()),
  })
  .meta({ id: 'Event' });
export type AuditEvent = z.infer<typeof AuditEvent>;

export const ExternalEventRequest = z.strictObject({
  type: z.enum(EVENT_TYPES),
  details: z
    .record(prose(200), z.union([prose(10_000), z.number(), z.boolean()], 'must be a text, a number or a boolean'))
    .refine((details) => Object.keys(details).length <= MOST_DETAILS, `must have at most ${MOST_DETAILS} entries`)
    .refine(({ occurredAt }) => Time.optional().safeParse(occurredAt).success, {
      path: ['occurredAt'],
      error: 'must be a time with its zone, like 2024-05-17T09:30:00Z',
    })
    .optional()
    .describe('`occurredAt` is the time at which it happened.'),
});
export type ExternalEventRequest = z.infer<typeof ExternalEventRequest>;

const Day = z.iso
  .date('must be a day like 2024-05-17')
  .refine((day) => day >= '0001', 'must be in the year 1 or later');
const DayOrTime = z.union([Day, Time], 'must be like 2024-05-17, or 2024-05-17T09:30:00Z');

export const EventFilter = z.object({
  object: Id.optional().describe('Its id, or organisation/unit/name.'),
  subject: Id.regex(
    new RegExp(`^(${SUBJECT_TYPES.join('|')})(:.+)?$`),
    `must be TYPE or TYPE:ID, with one of the types ${SUBJECT_TYPES.join(', ')}`,
  )
    .optional()
    .describe('TYPE or TYPE:ID. A user or group may be given by name.'),
  user: Id.optional().describe('The name of the user who acted.'),
  type: z.array(z.enum(EVENT_TYPES)).optional(),
  since: DayOrTime.optional().describe('From this time, or from the start of this day in UTC.'),
  until: DayOrTime.optional().describe('Before this time, or up to the end of this day in UTC.'),
  external: z.stringbool().optional(),
});
export type EventFilter = z.infer<typeof EventFilter>;

export const UsageFilter = z.object({
  by: z.enum(['group', 'unit']).default('group'),
  since: Day.optional().describe('The first day, in UTC, whose downloads count.'),
  until: Day.optional().describe('The last such day.'),
});
export type UsageFilter = z.infer<typeof UsageFilter>;

export const Usage = z
  .object({
    unit: z.string().describe('As organisation/unit.'),
    group: z.string().nullable().describe('Null in a report by unit.'),
    objects: Count.describe('Without deleted ones.'),
    bytes: Count.describe('As the quota counts them: with those of deleted objects, until they are purged.'),
    downloads: Count,
  })
  .meta({ id: 'Usage' });
export type Usage = z.infer<typeof Usage>;
