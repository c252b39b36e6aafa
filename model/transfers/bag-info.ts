import { type BagInfo, valuesIn } from '../../lib/packages/bagit.js';
import { Metadata } from '../objects/metadata.js';

/** Each field comes from the first of its labels that the bag has, and only if the value suits it. */
export function metadataOfInfo(info: BagInfo): Partial<Metadata> {
  const first = (...labels: string[]): string[] | undefined =>
    labels.map((label) => valuesIn(info, label)).find((values) => values.length > 0);
  const fields = {
    title: first('Title', 'DC-Title')?.[0],
    creators: first('Creator', 'Author', 'DC-Creator', 'Contact-Name', 'Source-Organization')?.map((name) => ({
      name,
    })),
    description: first('External-Description', 'Description', 'Internal-Sender-Description')?.join('\n\n'),
    keywords: first('Keyword', 'Keywords'),
    license: first('License')?.[0],
    alternateIdentifiers: first('External-Identifier')?.map((alternateIdentifier) => ({
      alternateIdentifier,
      alternateIdentifierType: 'External-Identifier',
    })),
  };
  const suitable = Object.entries(fields).map(
    ([name, value]) => value && Metadata.partial().safeParse({ [name]: value }).data,
  );
  return Object.assign({}, ...suitable);
}

export function infoOfMetadata({ title, creators, description, keywords = [], license }: Metadata): BagInfo {
  const all = {
    Title: [title],
    Creator: creators.map(({ name }) => name),
    'External-Description': [description],
    Keyword: keywords,
    License: [license],
  };
  return Object.entries(all).flatMap(([label, values]) =>
    values.flatMap((value): BagInfo => (value ? [[label, value]] : [])),
  );
}
