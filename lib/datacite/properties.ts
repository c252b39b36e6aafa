// The properties of the DataCite Metadata Schema 4.7, under the names that they have in DataCite's JSON.
import { z } from 'zod';
import { prose } from '../fields.js';
import { Orcid } from '../orcid.js';
import { Language, Latitude, Longitude, listOf, Text, Uri, Year } from './values.js';
import * as vocabulary from './vocabularies.js';

const lang = Language.optional();
const text = Text.optional();
const uri = Uri.optional();

export const Identifier = z.strictObject({ identifier: Text, identifierType: Text });
export type Identifier = z.infer<typeof Identifier>;

const NameIdentifier = z
  .strictObject({ nameIdentifier: Text, nameIdentifierScheme: text, schemeUri: uri })
  .superRefine(({ nameIdentifier, nameIdentifierScheme }, context) => {
    if (nameIdentifierScheme?.toUpperCase() !== 'ORCID' && !/\borcid\.org\//i.test(nameIdentifier)) return;
    // Some records, one of DataCite's examples among them, have the address twice.
    const [issue] = Orcid.safeParse(nameIdentifier.replace(/^https?:\/\/orcid\.org\/(?=http)/, '')).error?.issues ?? [];
    if (issue) context.addIssue({ code: 'custom', path: ['nameIdentifier'], message: issue.message });
  });

const Affiliation = z.strictObject({
  name: Text,
  affiliationIdentifier: text,
  affiliationIdentifierScheme: text,
  schemeUri: uri,
});

const Named = z.strictObject({
  name: prose(500),
  nameType: vocabulary.NameType.optional(),
  lang,
  givenName: text,
  familyName: text,
});

export const Creator = Named.extend({
  nameIdentifiers: listOf(NameIdentifier).optional(),
  affiliation: listOf(Affiliation).optional(),
});

const contributing = { contributorType: vocabulary.ContributorType };

export const Title = z.strictObject({ title: prose(1000), titleType: vocabulary.TitleType.optional(), lang });

export const Description = z.strictObject({
  description: prose(100_000),
  descriptionType: vocabulary.DescriptionType,
  lang,
});

export const Subject = z.strictObject({
  subject: Text,
  subjectScheme: text,
  schemeUri: uri,
  valueUri: uri,
  classificationCode: uri,
  lang,
});

export const Rights = z.strictObject({
  rights: prose(100_000).optional(),
  rightsUri: uri,
  rightsIdentifier: text,
  rightsIdentifierScheme: text,
  schemeUri: uri,
  lang,
});
export type Rights = z.infer<typeof Rights>;

const Publisher = z.strictObject({
  name: Text,
  publisherIdentifier: text,
  publisherIdentifierScheme: text,
  schemeUri: uri,
  lang,
});

const relation = { relationType: vocabulary.RelationType, relationTypeInformation: text };
const relatedScheme = { relatedMetadataScheme: text, schemeUri: uri, schemeType: text };

const RelatedIdentifier = z.strictObject({
  relatedIdentifier: Text,
  relatedIdentifierType: vocabulary.RelatedIdentifierType,
  ...relation,
  resourceTypeGeneral: vocabulary.ResourceType.optional(),
  ...relatedScheme,
});

const RelatedItem = z.strictObject({
  relatedItemType: vocabulary.ResourceType,
  ...relation,
  relatedItemIdentifier: z
    .strictObject({
      relatedItemIdentifier: text,
      relatedItemIdentifierType: vocabulary.RelatedIdentifierType.optional(),
      ...relatedScheme,
    })
    .optional(),
  creators: listOf(Named).optional(),
  titles: listOf(Title).optional(),
  publicationYear: Year.optional(),
  volume: text,
  issue: text,
  number: text,
  numberType: vocabulary.NumberType.optional(),
  firstPage: text,
  lastPage: text,
  publisher: text,
  edition: text,
  contributors: listOf(Named.extend(contributing)).optional(),
});

const Point = z.strictObject({ pointLongitude: Longitude, pointLatitude: Latitude });

const GeoLocation = z.strictObject({
  geoLocationPlace: text,
  geoLocationPoint: Point.optional(),
  geoLocationBox: z
    .strictObject({
      westBoundLongitude: Longitude,
      eastBoundLongitude: Longitude,
      southBoundLatitude: Latitude,
      northBoundLatitude: Latitude,
    })
    .optional(),
  geoLocationPolygons: listOf(
    z.strictObject({ polygonPoints: listOf(Point).min(4), inPolygonPoint: Point.optional() }),
  ).optional(),
});
export type GeoLocation = z.infer<typeof GeoLocation>;

const FundingReference = z
  .strictObject({
    funderName: Text,
    funderIdentifier: text,
    funderIdentifierType: vocabulary.FunderIdentifierType.optional(),
    schemeUri: uri,
    awardNumber: text,
    awardUri: uri,
    awardTitle: text,
  })
  .refine((funding) => funding.funderIdentifierType || !(funding.funderIdentifier || funding.schemeUri), {
    path: ['funderIdentifierType'],
    error: 'must be given with a funderIdentifier or its schemeUri',
  });

/** The properties that an object's metadata holds just as a DataCite record does. */
export const CommonProperties = z
  .strictObject({
    identifier: Identifier.describe('One that the object has from elsewhere, such as a DOI.'),
    publisher: Publisher,
    publicationYear: Year,
    types: z.strictObject({ resourceTypeGeneral: vocabulary.ResourceType, resourceType: text }),
    contributors: listOf(Creator.extend(contributing)),
    dates: listOf(z.strictObject({ date: Text, dateType: vocabulary.DateType, dateInformation: text })),
    language: Language,
    alternateIdentifiers: listOf(z.strictObject({ alternateIdentifier: Text, alternateIdentifierType: Text })),
    relatedIdentifiers: listOf(RelatedIdentifier),
    sizes: listOf(Text),
    formats: listOf(Text),
    version: Text.describe("The creators' own label, not the number of the object's version."),
    geoLocations: listOf(GeoLocation),
    fundingReferences: listOf(FundingReference),
    relatedItems: listOf(RelatedItem),
  })
  .partial();

/** Only a title is needed, since an export fills in the other mandatory properties. */
export const DataCiteRecord = CommonProperties.extend({
  creators: listOf(Creator).optional(),
  titles: z.array(Title, { error: 'must list at least one title' }).min(1),
  subjects: z.array(Subject).optional(),
  rightsList: z.array(Rights).optional(),
  descriptions: z.array(Description).optional(),
});
export type DataCiteRecord = z.infer<typeof DataCiteRecord>;
