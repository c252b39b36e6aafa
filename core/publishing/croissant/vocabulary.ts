// Croissant 1.0: https://docs.mlcommons.org/croissant/docs/croissant-spec.html

/** One node of the JSON-LD. */
export type CroissantNode = { '@type': string; '@id': string } & Record<string, unknown>;

/** What some files add to the description. */
export interface Resources {
  distribution: CroissantNode[];
  recordSet: CroissantNode[];
}

const TERMS =
  `citeAs column equivalentProperty extract field fileObject fileProperty fileSet format includes isLiveDataset
  jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source subField
  transform`.split(/\s+/);

/** All of the recommended context, since readers warn of any term that is missing. */
export const CONTEXT = {
  '@language': 'en',
  '@vocab': 'https://schema.org/',
  sc: 'https://schema.org/',
  cr: 'http://mlcommons.org/croissant/',
  rai: 'http://mlcommons.org/croissant/RAI/',
  dct: 'http://purl.org/dc/terms/',
  conformsTo: 'dct:conformsTo',
  data: { '@id': 'cr:data', '@type': '@json' },
  dataType: { '@id': 'cr:dataType', '@type': '@vocab' },
  examples: { '@id': 'cr:examples', '@type': '@json' },
  ...Object.fromEntries(TERMS.map((term) => [term, `cr:${term}`])),
};

/** An `@id` is a relative IRI, in which a space is forbidden, a colon makes a prefix, and a name of dots climbs. */
export function idOf(...names: string[]): string {
  return names
    .map((name) => encodeURIComponent(name).replace(/^\.\.?$/, (dots) => '%2E'.repeat(dots.length)))
    .join('/');
}

export function fieldOf(recordSetId: string, name: string, dataType: string, source: object): CroissantNode {
  return { '@type': 'cr:Field', '@id': `${recordSetId}/${idOf(name)}`, name, dataType, source };
}
