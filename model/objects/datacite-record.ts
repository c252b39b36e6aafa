// Turns an object's metadata into a DataCite record, and back.
import { isDeepStrictEqual } from 'node:util';
import type { DataCiteRecord, Rights } from '../../lib/datacite/properties.js';
import type { StandIns } from './datacite-stand-ins.js';
import { Keyword, licenseNamedBy, licenseUrl, type Metadata, tidyMetadata } from './metadata.js';

/** DataCite's standard value for "unavailable, possibly unknown". */
const NO_CREATORS = [{ name: '(:unav)' }];

function standardStatements(license: string): Rights[] {
  const rightsUri = licenseUrl(license);
  const scheme = { rightsIdentifierScheme: 'SPDX', schemeUri: 'https://spdx.org/licenses/' };
  return [{ rights: license, ...(rightsUri && { rightsUri }), rightsIdentifier: license, ...scheme }];
}

/** A record with every mandatory property. */
export function toDataCite(metadata: Metadata, standIns: StandIns): DataCiteRecord {
  const {
    title,
    titleLang,
    titleType,
    otherTitles = [],
    creators,
    description,
    descriptionLang,
    otherDescriptions = [],
    keywords = [],
    subjects = [],
    license,
    licenseStatements = license ? standardStatements(license) : [],
    rightsList = [],
    alternateIdentifiers = [],
    ...common
  } = tidyMetadata(metadata);
  const { identifier: pid, identifierType } = standIns.identifier;
  const isPidDisplaced = identifierType !== 'URL' && common.identifier && common.identifier.identifier !== pid;
  return {
    ...standIns,
    creators: creators.length > 0 ? creators : NO_CREATORS,
    titles: [{ title, titleType, lang: titleLang }, ...otherTitles],
    descriptions: [
      ...(description ? [{ description, descriptionType: 'Abstract' as const, lang: descriptionLang }] : []),
      ...otherDescriptions,
    ],
    subjects: [...subjects, ...keywords.map((subject) => ({ subject }))],
    rightsList: [...licenseStatements, ...rightsList],
    alternateIdentifiers: [
      ...alternateIdentifiers,
      ...(isPidDisplaced ? [{ alternateIdentifier: pid, alternateIdentifierType: identifierType }] : []),
    ],
    ...common,
  };
}

export function fromDataCite(record: DataCiteRecord): Metadata {
  const { titles, creators = [], descriptions = [], subjects = [], rightsList = [], ...common } = record;
  const main = titles.find(({ titleType }) => !titleType) ?? titles[0];
  const abstract = descriptions.find(({ descriptionType }) => descriptionType === 'Abstract');
  const isKeyword = ({ subject, ...qualifiers }: (typeof subjects)[number]): boolean =>
    Object.keys(qualifiers).length === 0 && Keyword.safeParse(subject).success;
  const license = rightsList.map(licenseNamedBy).find(Boolean);
  const statesLicense = (rights: Rights): boolean => license !== undefined && licenseNamedBy(rights) === license;
  const statements = rightsList.filter(statesLicense);
  return tidyMetadata({
    title: main?.title ?? '',
    titleLang: main?.lang,
    titleType: main?.titleType,
    otherTitles: titles.filter((title) => title !== main),
    creators: isDeepStrictEqual(creators, NO_CREATORS) ? [] : creators,
    description: abstract?.description,
    descriptionLang: abstract?.lang,
    otherDescriptions: descriptions.filter((description) => description !== abstract),
    keywords: subjects.filter(isKeyword).map(({ subject }) => subject),
    subjects: subjects.filter((subject) => !isKeyword(subject)),
    license,
    licenseStatements: license && isDeepStrictEqual(statements, standardStatements(license)) ? [] : statements,
    rightsList: rightsList.filter((rights) => !statesLicense(rights)),
    ...common,
  });
}
