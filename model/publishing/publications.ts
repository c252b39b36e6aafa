import { z } from 'zod';
import { Count, Id, Ordinal, Path, Sha256, Time } from '../../lib/fields.js';
import { LIMITS } from '../../lib/limits.js';
import { License, type Metadata, tidyMetadata } from '../objects/metadata.js';
import { Totals } from '../objects/trees.js';
import { USERS, WORLD } from '../people/roles.js';

/** If an object has this view, it is released instead of the default one. */
export const PUBLIC_VIEW = 'public';
/** This view, if there is one, is released to all users. */
export const INSTITUTION_VIEW = 'institution';
/** The user whom an object is shared with for its metadata to be harvested. */
export const HARVESTER = 'OAI-PMH';

export const AUDIENCES = [WORLD, USERS] as const;
export type ReleaseAudience = (typeof AUDIENCES)[number];

const Day = z.union([z.iso.date(), Time], 'must be a day such as 2027-06-30, or a time such as 2027-06-30T12:00:00Z');

export const Terms = z
  .object({
    audience: z.enum(AUDIENCES).optional(),
    embargo: Time.optional().describe('The files stay closed until then.'),
    license: z.string().optional(),
  })
  .meta({ id: 'Terms' });
export type Terms = z.infer<typeof Terms>;

export const PublicationRequest = z.strictObject({
  object: Id,
  license: License.optional().describe('For a collection, also that of each member that has none.'),
  audience: z
    .string()
    .overwrite((text) => text.toUpperCase().replace(/^EVERYONE$/, WORLD))
    .pipe(z.enum(AUDIENCES))
    .optional()
    .describe(
      'By default the one that the object remembers, or else WORLD. But a request that changes nothing else of a ' +
        'snapshot that is released to USERS opens it to WORLD.',
    ),
  embargo: Day.transform((text) => new Date(text).toISOString())
    .nullish()
    .describe(
      'The files stay closed until then, in UTC. By default the one that the object remembers. Null ends that.',
    ),
  rewriteLinks: z.boolean().default(false).describe('Point relative links in XML files at the persistent addresses.'),
  refreshViews: z
    .boolean()
    .default(false)
    .describe('Make the views public and institution anew by their rules, where they are out of date.'),
  release: z.boolean().default(true).describe('False only closes the object, and keeps the snapshot private.'),
});
export type PublicationRequest = z.input<typeof PublicationRequest>;

const Remark = z.object({ object: Id, code: z.string(), message: z.string(), path: z.string().optional() });
export type Remark = z.infer<typeof Remark>;

/** As an operation has them. */
export function asWarnings(remarks: Remark[]): Omit<Remark, 'object'>[] {
  return remarks.slice(0, LIMITS.warningsInOperation).map(({ object: _, ...warning }) => warning);
}

export const MOST_DIFFERENCES = 200;

const StaleView = z.object({
  view: z.string(),
  canRefresh: z.boolean().describe('Whether `refreshViews` can make it anew.'),
  isRefreshed: z.boolean().describe('Whether this publication does.'),
  count: Count.describe('Of the files that differ.'),
  files: z
    .array(z.object({ path: z.string(), change: z.enum(['added', 'changed', 'removed']) }))
    .describe(`The first ${MOST_DIFFERENCES}, with what has happened to each since the view was made.`),
});
export type StaleView = z.infer<typeof StaleView>;

export const PublicationPreview = z
  .object({
    objects: z.array(
      z.object({
        object: Id,
        title: z.string(),
        version: Ordinal,
        snapshot: Ordinal,
        isPublic: z.boolean().describe('It is released already, and a collection only refers to it.'),
        views: z.array(Totals.extend({ view: z.string(), audience: z.enum(AUDIENCES) })),
        privateViews: z.array(z.string()),
        staleViews: z.array(StaleView).describe('Those of the released views that are out of date.'),
        terms: Terms.optional().describe('Those on which it is released.'),
        formerTerms: Terms.optional().describe('Those that it remembers.'),
      }),
    ),
    embargo: Time.optional().describe('The one asked for, or the one that the object remembers.'),
    reviewedBy: z.array(z.string()).describe('The groups whose curators have to approve.'),
    problems: z.array(Remark),
    warnings: z.array(Remark),
  })
  .meta({ id: 'PublicationPreview' });
export type PublicationPreview = z.infer<typeof PublicationPreview>;

export const PidRecord = z
  .object({
    pid: z.string(),
    url: z.string(),
    object: Id,
    snapshot: Ordinal,
    size: Count.describe('Of the released files, in bytes.'),
    sha256: Sha256.describe("Of the released files' sha256sum list, sorted by path."),
    withdrawn: z.object({ at: Time, reason: z.string() }).nullable(),
  })
  .meta({ id: 'PidRecord' });
export type PidRecord = z.infer<typeof PidRecord>;

export const Review = z
  .object({
    publication: Id,
    group: z.string(),
    object: Id,
    summary: z.string(),
    user: z.string(),
    createdAt: Time,
    audience: z.enum(AUDIENCES),
    embargo: Time.optional(),
    objects: z
      .array(
        z.object({
          object: Id,
          version: Ordinal,
          license: z.string().optional().describe('One that it is to get.'),
          terms: Terms.describe("A member's may be stricter than the collection's."),
        }),
      )
      .describe('All that it releases and that you may read.'),
    changes: z.array(Remark).describe('Where it departs from the terms that those remember, or makes a view anew.'),
  })
  .meta({ id: 'Review' });
export type Review = z.infer<typeof Review>;

export const LinkRequest = z.strictObject({
  expires: z
    .string()
    .regex(/^[1-9]\d{0,3}[smhd]$/, 'must be a time such as 90d or 12h')
    .default('90d'),
  hideCreators: z.boolean().default(false),
  snapshot: Ordinal.optional().describe('By default, the object as it is now.'),
});
export type LinkRequest = z.input<typeof LinkRequest>;

export const ReviewerLink = z
  .object({
    id: Id,
    version: Ordinal,
    view: z.string(),
    hideCreators: z.boolean(),
    expiresAt: Time,
    createdBy: z.string().describe('The name of its maker. It ends when they no longer manage the object.'),
    url: z.string().optional().describe('With its secret, and so only when it is made.'),
  })
  .meta({ id: 'ReviewerLink' });
export type ReviewerLink = z.infer<typeof ReviewerLink>;

export const MOST_MEMBERS = 10_000;

export const MembersRequest = z
  .array(
    z.union([
      Id.transform((object): { object: string; folder?: string } => ({ object })),
      z.strictObject({
        object: Id,
        folder: Path.optional().describe('Where links between the members take it to lie.'),
      }),
    ]),
  )
  .max(MOST_MEMBERS);
export type MembersRequest = z.input<typeof MembersRequest>;

export const CollectionMember = z
  .object({
    object: Id,
    title: z.string(),
    folder: z.string().optional(),
    snapshot: Ordinal.optional(),
    pid: z.string().optional(),
  })
  .meta({ id: 'CollectionMember' });
export type CollectionMember = z.infer<typeof CollectionMember>;

export const CITATION_TYPES = {
  text: 'text/plain',
  bibtex: 'application/x-bibtex',
  ris: 'application/x-research-info-systems',
  csl: 'application/vnd.citationstyles.csl+json',
} as const;
export type CitationFormat = keyof typeof CITATION_TYPES;

/** Only the fields that say nothing of who made it. */
export function withoutCreators(metadata: Metadata): Metadata {
  const { title, titleLang, otherTitles, description, descriptionLang, keywords, subjects, license, language, types } =
    metadata;
  return tidyMetadata({
    title,
    titleLang,
    otherTitles,
    description,
    descriptionLang,
    keywords,
    subjects,
    license,
    language,
    types,
    creators: [],
  });
}

export const JSON_LD = 'application/ld+json';
export const CROISSANT_PROFILE = 'http://mlcommons.org/croissant/1.0';
export const LINKSET_TYPE = 'application/linkset+json';

/** What harvesters are shown of an object. */
export interface HarvestFacts {
  metadata: Metadata;
  publisher: string;
  year: number;
  /** Absent for an object that is only shared for harvesting. */
  pid?: string;
  snapshot?: number;
  embargoedUntil?: string;
}
