import { z } from 'zod';
import { Count, Id, Time, verbatim } from '../../lib/fields.js';

/** Names an object's online copy, whichever storage root that is in. A replica is named by its address. */
export const ONLINE = 'online';

export const PROBLEM_KINDS = [
  'changed',
  'missing',
  'unexpected',
  'unchecked',
  'unreachable',
  'catalog',
  'index',
  'pid',
] as const;
export type ProblemKind = (typeof PROBLEM_KINDS)[number];

export const Problem = z
  .object({
    object: Id.nullable().describe('Null for a problem of a whole store.'),
    store: z.string().nullable().describe('`online`, or an address. Null for the catalog, the index and PID records.'),
    path: z.string().nullable().describe("Within the object's folder, or else within the store."),
    kind: z.enum(PROBLEM_KINDS),
    repaired: z.boolean(),
    message: z.string().nullable(),
    quarantined: z.string().nullable().describe("Where the bad bytes are kept, below the home's quarantine/."),
  })
  .meta({ id: 'FixityProblem' });
export type Problem = z.infer<typeof Problem>;

export const Checked = z.object({
  objects: Count,
  files: Count.describe('Read, over all copies.'),
  bytes: Count,
  unchecked: Count.describe('Files that were not read: in a store that is away, not copied yet, or unreadable.'),
  problems: Count,
  unrepaired: Count,
});
export type Checked = z.infer<typeof Checked>;

export const VerificationRequest = z.strictObject({
  object: verbatim(500).min(1).optional().describe('Without it, everything is verified, which takes an administrator.'),
});
export type VerificationRequest = z.input<typeof VerificationRequest>;

export const Copies = z
  .object({
    good: Count.describe('Those that are up to date, and not known to be damaged.'),
    wanted: Count,
    lagging: Count.describe('Those that are being brought up to date.'),
    damaged: Count,
    lost: z.boolean().describe('Some of its files have no good copy at all.'),
    flagged: z.boolean().describe('It has fewer good copies than wanted.'),
    checkedAt: Time.nullable().describe('When it was last verified.'),
  })
  .meta({ id: 'Copies' });
export type Copies = z.infer<typeof Copies>;

export const FlaggedObject = z.object({ id: Id, title: z.string(), copies: Copies });
export type FlaggedObject = z.infer<typeof FlaggedObject>;

export const StoreStatus = z
  .object({
    address: z.string(),
    kind: z.enum(['online', 'replica']),
    problem: z.string().nullable().describe('Why it cannot be used now.'),
    objects: Count.describe('Those that it has, up to date.'),
    lagging: Count,
    damaged: Count,
  })
  .meta({ id: 'Store' });
export type StoreStatus = z.infer<typeof StoreStatus>;

export const StorageStatus = z.object({
  stores: z.array(StoreStatus),
  wantedCopies: Count,
  lost: Count.describe('Objects.'),
  behind: Count.describe('Objects with changes that the online archive has not taken for a while, as on a full disk.'),
  verified: z
    .object({ week: Count, month: Count, year: Count, older: Count, never: Count })
    .describe('Objects, by how long ago they were last verified. Each counts once.'),
});
export type StorageStatus = z.infer<typeof StorageStatus>;
