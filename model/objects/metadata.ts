import deprecatedIds from 'spdx-license-ids/deprecated.json' with { type: 'json' };
import currentIds from 'spdx-license-ids/index.json' with { type: 'json' };
import { z } from 'zod';
import { CommonProperties, Creator, Description, Rights, Subject, Title } from '../../lib/datacite/properties.js';
import { listOf } from '../../lib/datacite/values.js';
import { WharfError } from '../../lib/errors.js';
import { describeIssues, prose } from '../../lib/fields.js';

const SPDX_IDS = new Map([...deprecatedIds, ...currentIds].map((id) => [id.toLowerCase(), id]));
const OWN_LICENSE = /^LicenseRef-[A-Za-z0-9.-]+$/;

export const License = prose(200)
  .overwrite((id) => SPDX_IDS.get(id.toLowerCase().replaceAll(' ', '-')) ?? id)
  .refine(
    (id) => SPDX_IDS.has(id.toLowerCase()) || OWN_LICENSE.test(id),
    'must be an SPDX identifier such as CC-BY-4.0, CC0-1.0 or MIT, or LicenseRef-<name> for your own terms',
  );

export function licenseUrl(license: string): string | undefined {
  return OWN_LICENSE.test(license) ? undefined : `https://spdx.org/licenses/${license}.html`;
}

/** The licence that a rights statement names by its SPDX identifier, if any. */
export function licenseNamedBy({ rightsIdentifier, rightsIdentifierScheme = 'SPDX' }: Rights): string | undefined {
  return rightsIdentifierScheme.toUpperCase() === 'SPDX' ? License.safeParse(rightsIdentifier).data : undefined;
}

export const Keyword = prose(200);

export const Metadata = z
  .object({
    title: Title.shape.title,
    titleLang: Title.shape.lang,
    titleType: Title.shape.titleType,
    otherTitles: listOf(Title).optional(),
    creators: listOf(Creator),
    description: Description.shape.description.optional().describe('The abstract.'),
    descriptionLang: Description.shape.lang,
    otherDescriptions: listOf(Description).optional(),
    keywords: z.array(Keyword).max(1000).optional(),
    subjects: listOf(Subject).optional().describe('Subjects with a scheme or a language. Plain ones are keywords.'),
    license: License.optional(),
    licenseStatements: listOf(Rights).optional().describe('Wordings of the licence, each with it as rightsIdentifier.'),
    rightsList: listOf(Rights).optional().describe('Rights other than the licence.'),
    ...CommonProperties.shape,
  })
  .meta({ id: 'Metadata' });
export type Metadata = z.infer<typeof Metadata>;

const NameOrCreator = z.union([Creator.shape.name.transform((name) => ({ name })), Creator], {
  // A union would only say "Invalid input", and not which field is wrong.
  error: ({ input, errors }) => describeIssues(new z.ZodError(errors[typeof input === 'string' ? 0 : 1] ?? [])),
});

/** The fields that a request sets. A creator may be given as a bare name. */
export const MetadataChange = z.strictObject({
  ...Metadata.partial().shape,
  creators: listOf(NameOrCreator).optional(),
});

type Nullable<Shape extends Record<string, z.ZodType>> = { [Field in keyof Shape]: z.ZodNullable<Shape[Field]> };

function nullable<Shape extends Record<string, z.ZodType>>(shape: Shape): Nullable<Shape> {
  return Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, field.nullable()])) as Nullable<Shape>;
}

/** The fields that an edit sets, or removes with null. The title cannot be removed. */
export const MetadataPatch = z.strictObject({ ...nullable(MetadataChange.shape), title: MetadataChange.shape.title });
export type MetadataPatch = z.input<typeof MetadataPatch>;

/** Without empty fields, and without what qualified a description or licence that is gone. */
export function tidyMetadata(metadata: Metadata): Metadata {
  const { description, descriptionLang, license, licenseStatements } = metadata;
  const fields = Object.entries({
    ...metadata,
    descriptionLang: description && descriptionLang,
    licenseStatements: licenseStatements?.filter((rights) => license && licenseNamedBy(rights) === license),
  });
  const filled = fields.filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value != null));
  return { title: metadata.title, creators: [], ...Object.fromEntries(filled) };
}

export function patchMetadata(metadata: Metadata, patch: z.output<typeof MetadataPatch>): Metadata {
  const patched = tidyMetadata({ ...metadata, ...patch } as Metadata);
  const refuse = (problem: string): WharfError => new WharfError('invalid-request', problem);
  if (patch.descriptionLang && !patched.descriptionLang) throw refuse('descriptionLang: needs a description.');
  if (patch.licenseStatements && patch.licenseStatements.length !== (patched.licenseStatements?.length ?? 0)) {
    throw refuse(
      'licenseStatements: each must have the licence as its rightsIdentifier. Put other rights in rightsList.',
    );
  }
  return patched;
}

export function missingForPublication(metadata: Metadata): string[] {
  const missing = [];
  if (!metadata.title) missing.push('a title');
  if (metadata.creators.length === 0) missing.push('a creator');
  if (!metadata.license) missing.push('a licence (give one, for example with --license CC-BY-4.0)');
  return missing;
}
