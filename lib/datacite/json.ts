// DataCite's JSON, as its REST API gives it. It differs from a record in its identifiers, polygons and bookkeeping.
import { isDeepStrictEqual } from 'node:util';
import { WharfError } from '../errors.js';
import { parseJson } from '../text/json.js';
import { type Fields, NAMESPACE } from './elements.js';
import type { DataCiteRecord, GeoLocation } from './properties.js';

/** What DataCite's registry says about a registration, or derives from the record. It is no part of the schema. */
const BOOKKEEPING = new RegExp(
  '^(id|type|prefix|suffix|url|contentUrl|xml|container|event|state|reason|isActive|source|agency|providerId|clientId|' +
    'landingPage|schemaVersion|metadataVersion|created|registered|published|updated|' +
    '(view|download|reference|citation|part|partOf|version|versionOf)Count|(views|downloads|citations)OverTime)$',
);
const DERIVED_TYPES = /^(ris|bibtex|citeproc|schemaOrg)$/;

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function omit(fields: Fields, names: RegExp): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => !names.test(name)));
}

function mapFields(list: unknown, change: (fields: Fields) => unknown): unknown {
  return Array.isArray(list) ? list.map((item) => (isFields(item) ? change(item) : item)) : list;
}

function readPolygon(entries: unknown): unknown {
  if (!Array.isArray(entries) || !entries.every(isFields)) return entries;
  const inside = entries.find((entry) => entry.inPolygonPoint && Object.keys(entry).length === 1);
  const corners = entries.filter((entry) => entry !== inside);
  // Anything but a lone polygonPoint stays as it is, to be refused by name.
  const polygonPoints = corners.map((entry) => (Object.keys(entry).length === 1 && entry.polygonPoint) || entry);
  return { polygonPoints, ...inside };
}

function readGeoLocation(location: Fields): Fields {
  const { geoLocationPolygon: given, ...rest } = location;
  if (!Array.isArray(given) || rest.geoLocationPolygons) return location;
  return { ...rest, geoLocationPolygons: (given.every(Array.isArray) ? given : [given]).map(readPolygon) };
}

function writeGeoLocation({ geoLocationPolygons = [], ...rest }: GeoLocation): Fields {
  const polygons = geoLocationPolygons.map(({ polygonPoints, inPolygonPoint }) => [
    ...polygonPoints.map((polygonPoint) => ({ polygonPoint })),
    ...(inPolygonPoint ? [{ inPolygonPoint }] : []),
  ]);
  return { ...rest, geoLocationPolygon: polygons.length > 1 ? polygons : polygons[0] };
}

/** The REST API gives the alternate identifiers twice, the second time as `identifiers`. */
function readIdentifiers({ doi, identifiers, ...rest }: Fields): Fields {
  const repeated = mapFields(identifiers, ({ identifier, identifierType, ...unknown }) => ({
    ...unknown,
    alternateIdentifier: identifier,
    alternateIdentifierType: identifierType,
  }));
  const given = [rest.alternateIdentifiers ?? []].flat();
  const known = new Map(given.filter(isFields).map((one) => [one.alternateIdentifier, one]));
  const isNew = (one: unknown): boolean =>
    !isFields(one) || !isDeepStrictEqual(one, known.get(one.alternateIdentifier));
  if (doi && rest.identifier) {
    throw new WharfError('invalid-metadata', 'The DataCite JSON has both a doi and an identifier. Give only one.');
  }
  return {
    ...rest,
    identifier: doi ? { identifier: doi, identifierType: 'DOI' } : rest.identifier,
    alternateIdentifiers: [...given, ...[repeated ?? []].flat().filter(isNew)],
  };
}

function readPerson(person: Fields): Fields {
  const affiliation = [person.affiliation].flat().map((name) => (typeof name === 'string' ? { name } : name));
  return { ...person, affiliation };
}

/** The values in a record, not yet checked. `json` starts with a brace. */
export function readDataCiteJson(json: string): Fields {
  const document = parseJson(json, 'The DataCite record') as Fields;
  const attributes =
    isFields(document.data) && isFields(document.data.attributes) ? document.data.attributes : document;
  const fields = readIdentifiers(omit(attributes, BOOKKEEPING));
  const { publisher, types } = fields;
  return {
    ...fields,
    publisher: typeof publisher === 'string' ? { name: publisher } : publisher,
    types: isFields(types) ? omit(types, DERIVED_TYPES) : types,
    creators: mapFields(fields.creators, readPerson),
    contributors: mapFields(fields.contributors, readPerson),
    geoLocations: mapFields(fields.geoLocations, readGeoLocation),
  };
}

export function writeDataCiteJson({ identifier, geoLocations, ...rest }: DataCiteRecord): string {
  const document = {
    ...(identifier?.identifierType === 'DOI' ? { doi: identifier.identifier } : { identifier }),
    ...rest,
    geoLocations: geoLocations?.map(writeGeoLocation),
    schemaVersion: NAMESPACE,
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
