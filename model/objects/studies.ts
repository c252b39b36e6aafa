import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { Count, Id, Name, prose, Time, verbatim } from '../../lib/fields.js';
import { Orcid } from '../../lib/orcid.js';

const Person = z.strictObject({ name: prose(500), orcid: Orcid.optional() }).meta({ id: 'Person' });
export type Person = z.infer<typeof Person>;

const Day = z.iso.date('must be a date like 2026-03-31');

/** What studies and investigations both have. Null clears a field. */
const Description = z.strictObject({
  title: prose(1000),
  notes: prose(100_000).nullable().optional(),
  startDate: Day.nullable().optional(),
  endDate: Day.nullable().optional(),
  people: z.array(Person).max(1000).optional(),
  units: z.array(verbatim(500)).max(100).optional().describe('Those that take part, each as organisation/unit.'),
});

const Described = z.object({
  id: Id,
  title: z.string(),
  notes: z.string().nullable(),
  startDate: Day.nullable(),
  endDate: Day.nullable(),
  people: z.array(z.object({ name: z.string(), orcid: z.string().optional() })),
  units: z.array(z.string()),
  revision: Count.describe('Counts its edits. In quotes, it is the ETag for If-Match.'),
  createdAt: Time,
});
export type Described = z.infer<typeof Described>;

const StudyFields = Description.extend({
  manager: Id.optional().describe('The name of the user who answers for it; at first, you. It gives no rights.'),
  legalNote: prose(100_000).nullable().optional(),
});

export const StudyRequest = StudyFields.extend({
  group: verbatim(201).min(1).optional().describe('The group that is to own it. By default, your personal group.'),
});
export type StudyRequest = z.infer<typeof StudyRequest>;

export const StudyChange = StudyFields.partial();
export type StudyChange = z.infer<typeof StudyChange>;

export const Study = Described.extend({
  group: z.string(),
  manager: z.string(),
  legalNote: z.string().nullable(),
}).meta({ id: 'Study' });
export type Study = z.infer<typeof Study>;

const InvestigationFields = Description.extend({
  requiredSchemas: z.array(Name).max(100).optional().describe('Each of its objects needs a document in each of them.'),
});

export const InvestigationRequest = InvestigationFields.extend({ study: Id });
export type InvestigationRequest = z.infer<typeof InvestigationRequest>;

export const InvestigationChange = InvestigationFields.partial();
export type InvestigationChange = z.infer<typeof InvestigationChange>;

export const Investigation = Described.extend({ study: Id, requiredSchemas: z.array(z.string()) }).meta({
  id: 'Investigation',
});
export type Investigation = z.infer<typeof Investigation>;

export const Placement = z.object({ investigation: Id.nullable() }).meta({ id: 'Placement' });
export type Placement = z.infer<typeof Placement>;

export function checkPeriod({ startDate, endDate }: { startDate?: string | null; endDate?: string | null }): void {
  if (startDate && endDate && endDate < startDate)
    throw new WharfError('invalid-request', `endDate: ${endDate} is before the start, ${startDate}.`);
}
