// Where each value of a record stands in DataCite's XML. Reading and writing both follow this one description.
export const NAMESPACE = 'http://datacite.org/schema/kernel-4';

export type Fields = Record<string, unknown>;

export interface Element {
  name: string;
  /** The field that holds its value. Without one, its fields belong to its parent. */
  field?: string;
  /** It may be repeated, and its field is a list. */
  repeats?: boolean;
  /** The field that holds its text. With neither this nor children, its value is its text. */
  text?: string;
  attributes?: string[];
  /** In the order that the schema demands. */
  children?: Element[];
}

export function fieldOfAttribute(name: string): string {
  return name.replace(/^xml:/, '').replace(/URI$/, 'Uri');
}

export function isBareText({ text, children }: Element): boolean {
  return !text && !children;
}

function leaf(name: string, ...attributes: string[]): Element {
  return { name, text: name, attributes };
}

function list(name: string, item: Element): Element {
  return { name, children: [{ ...item, field: name, repeats: true }] };
}

function named(element: Element): Element {
  return { ...element, field: element.name };
}

function point(name: string): Element {
  return named({ name, children: [leaf('pointLongitude'), leaf('pointLatitude')] });
}

function people(role: 'creator' | 'contributor', ...details: Element[]): Element {
  return list(`${role}s`, {
    name: role,
    attributes: role === 'contributor' ? ['contributorType'] : [],
    children: [
      { ...leaf(`${role}Name`, 'nameType', 'xml:lang'), text: 'name' },
      leaf('givenName'),
      leaf('familyName'),
      ...details,
    ],
  });
}

const PERSONAL_DETAILS: Element[] = [
  { ...leaf('nameIdentifier', 'nameIdentifierScheme', 'schemeURI'), field: 'nameIdentifiers', repeats: true },
  {
    ...named(leaf('affiliation', 'affiliationIdentifier', 'affiliationIdentifierScheme', 'schemeURI')),
    text: 'name',
    repeats: true,
  },
];

const TITLES = list('titles', leaf('title', 'titleType', 'xml:lang'));
const RELATION = ['relationType', 'relationTypeInformation'];
const RELATED_SCHEME = ['relatedMetadataScheme', 'schemeURI', 'schemeType'];
const BOUNDS = ['westBoundLongitude', 'eastBoundLongitude', 'southBoundLatitude', 'northBoundLatitude'];

const GEO_LOCATION: Element = {
  name: 'geoLocation',
  children: [
    leaf('geoLocationPlace'),
    point('geoLocationPoint'),
    named({ name: 'geoLocationBox', children: BOUNDS.map((name) => leaf(name)) }),
    {
      name: 'geoLocationPolygon',
      field: 'geoLocationPolygons',
      repeats: true,
      children: [{ ...point('polygonPoint'), field: 'polygonPoints', repeats: true }, point('inPolygonPoint')],
    },
  ],
};

const FUNDING_REFERENCE: Element = {
  name: 'fundingReference',
  children: [
    leaf('funderName'),
    leaf('funderIdentifier', 'funderIdentifierType', 'schemeURI'),
    leaf('awardNumber', 'awardURI'),
    leaf('awardTitle'),
  ],
};

const RELATED_ITEM: Element = {
  name: 'relatedItem',
  attributes: ['relatedItemType', ...RELATION],
  children: [
    named(leaf('relatedItemIdentifier', 'relatedItemIdentifierType', ...RELATED_SCHEME)),
    people('creator'),
    TITLES,
    leaf('publicationYear'),
    leaf('volume'),
    leaf('issue'),
    leaf('number', 'numberType'),
    leaf('firstPage'),
    leaf('lastPage'),
    leaf('publisher'),
    leaf('edition'),
    people('contributor'),
  ],
};

export const RESOURCE: Element = {
  name: 'resource',
  children: [
    named(leaf('identifier', 'identifierType')),
    people('creator', ...PERSONAL_DETAILS),
    TITLES,
    {
      ...named(leaf('publisher', 'publisherIdentifier', 'publisherIdentifierScheme', 'schemeURI', 'xml:lang')),
      text: 'name',
    },
    leaf('publicationYear'),
    { ...leaf('resourceType', 'resourceTypeGeneral'), field: 'types' },
    list('subjects', leaf('subject', 'subjectScheme', 'schemeURI', 'valueURI', 'classificationCode', 'xml:lang')),
    people('contributor', ...PERSONAL_DETAILS),
    list('dates', leaf('date', 'dateType', 'dateInformation')),
    leaf('language'),
    list('alternateIdentifiers', leaf('alternateIdentifier', 'alternateIdentifierType')),
    list(
      'relatedIdentifiers',
      leaf('relatedIdentifier', 'relatedIdentifierType', ...RELATION, 'resourceTypeGeneral', ...RELATED_SCHEME),
    ),
    list('sizes', { name: 'size' }),
    list('formats', { name: 'format' }),
    leaf('version'),
    list(
      'rightsList',
      leaf('rights', 'rightsURI', 'rightsIdentifier', 'rightsIdentifierScheme', 'schemeURI', 'xml:lang'),
    ),
    list('descriptions', leaf('description', 'descriptionType', 'xml:lang')),
    list('geoLocations', GEO_LOCATION),
    list('fundingReferences', FUNDING_REFERENCE),
    list('relatedItems', RELATED_ITEM),
  ],
};
