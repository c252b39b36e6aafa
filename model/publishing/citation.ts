import type { Metadata } from '../objects/metadata.js';
import { bareFormOf, schemeOf } from '../objects/pids.js';
import type { CitationFormat } from './publications.js';
import type { Citable } from './shown-object.js';

type Creator = Metadata['creators'][number];

function oneLine(text: string): string {
  return text.replace(/\s+/g, ' ');
}

function factsOf({ metadata, publisher, year, address, pid, snapshot }: Citable) {
  return {
    title: oneLine(metadata.title),
    publisher: oneLine(metadata.publisher?.name ?? publisher),
    year: metadata.publicationYear ?? year,
    version: metadata.version ? oneLine(metadata.version) : snapshot?.toString(),
    doi: pid && schemeOf(pid) === 'doi' ? bareFormOf(pid) : undefined,
    address,
  };
}

/** Only a name that is given in parts, or with one comma, is taken apart. Guessing would get many wrong. */
function partsOf({ name, nameType, familyName, givenName }: Creator): { family: string; given: string } | undefined {
  const [family = familyName, given = givenName] =
    familyName && givenName ? [] : (/^([^,]+),([^,]+)$/.exec(name)?.slice(1) ?? []);
  return nameType !== 'Organizational' && family && given
    ? { family: oneLine(family).trim(), given: oneLine(given).trim() }
    : undefined;
}

function asText(citable: Citable): string {
  const { title, publisher, year, version, address } = factsOf(citable);
  const creators = citable.metadata.creators.map(({ name }) => oneLine(name)).join('; ');
  return `${creators ? `${creators} ` : ''}(${year}). ${title}${version ? ` (Version ${version})` : ''} [Data set]. ${publisher}. ${address}\n`;
}

/** BibTeX counts braces even after a backslash, so those are spelt out too. */
const TEX_COMMANDS: Record<string, string> = {
  '\\': 'textbackslash',
  '{': 'textbraceleft',
  '}': 'textbraceright',
  '~': 'textasciitilde',
  '^': 'textasciicircum',
};

function tex(text: string): string {
  return oneLine(text).replace(/[\\{}~^&%$#_]/g, (character) =>
    TEX_COMMANDS[character] ? `\\${TEX_COMMANDS[character]}{}` : `\\${character}`,
  );
}

function asBibtex(citable: Citable): string {
  const { title, publisher, year, version, doi, address } = factsOf(citable);
  const authors = citable.metadata.creators.map((creator) => {
    const parts = partsOf(creator);
    return parts && !/\band\b/i.test(creator.name)
      ? `${tex(parts.family)}, ${tex(parts.given)}`
      : `{${tex(creator.name)}}`;
  });
  const fields = {
    author: authors.join(' and '),
    title: `{${tex(title)}}`,
    publisher: tex(publisher),
    year,
    version: version && tex(version),
    doi,
    url: address,
  };
  const lines = Object.entries(fields).flatMap(([name, value]) => (value ? [`  ${name} = {${value}}`] : []));
  return `@misc{${(citable.pid ?? address).replace(/^.*\//, '').replace(/\W+/g, '_')},\n${lines.join(',\n')}\n}\n`;
}

function asRis(citable: Citable): string {
  const { title, publisher, year, version, doi, address } = factsOf(citable);
  const { creators, description, keywords } = citable.metadata;
  const fields = {
    TY: 'DATA',
    AU: creators.map(({ name }) => name),
    TI: title,
    PY: `${year}`,
    PB: publisher,
    ET: version,
    AB: description,
    KW: keywords,
    DO: doi,
    UR: address,
    ER: '',
  };
  return Object.entries(fields)
    .flatMap(([tag, values]) => [values ?? []].flat().map((value) => `${tag}  - ${oneLine(value)}\r\n`))
    .join('');
}

function asCsl(citable: Citable): string {
  const { title, publisher, year, version, doi, address } = factsOf(citable);
  const { creators, description, language } = citable.metadata;
  const author = creators.map((creator) => partsOf(creator) ?? { literal: creator.name });
  const item = {
    type: 'dataset',
    id: address,
    title,
    author,
    issued: { 'date-parts': [[year]] },
    publisher,
    version,
    abstract: description,
    language,
    DOI: doi,
    URL: address,
  };
  return `${JSON.stringify(item, null, 2)}\n`;
}

export function cite(citable: Citable, format: CitationFormat): string {
  return { text: asText, bibtex: asBibtex, ris: asRis, csl: asCsl }[format](citable);
}

/** A creator's ORCID or other identifier, as an address. */
export function addressOfCreator({ nameIdentifiers = [] }: Creator): string | undefined {
  const written = nameIdentifiers.map(({ nameIdentifier, nameIdentifierScheme }) =>
    nameIdentifierScheme?.toUpperCase() === 'ORCID' ? `https://orcid.org/${nameIdentifier.slice(-19)}` : nameIdentifier,
  );
  const found = written.find((text) => /^https?:\/\//.test(text) && URL.canParse(text));
  return found && new URL(found).href;
}
