import { z } from 'zod';
import { isFields } from '../../lib/datacite/json.js';
import { WharfError } from '../../lib/errors.js';
import { describeIssues } from '../../lib/fields.js';
import { quote } from '../../lib/paths.js';
import { decodeMarkup } from '../../lib/text/encodings.js';
import { parseJson } from '../../lib/text/json.js';
import { labelOf, type Row, readTable } from '../../lib/text/table.js';
import { readYaml } from '../../lib/text/yaml.js';
import { readDataCite } from '../objects/datacite.js';
import { MetadataChange } from '../objects/metadata.js';
import { AttributesChange } from '../people/attributes.js';
import type { DepositedAttributes } from './transfers.js';

// The files that `wharf put --metadata` takes, and the rows of `wharf import`.

export type MetadataFields = z.output<typeof MetadataChange>;

export interface GivenAttributes extends DepositedAttributes {
  /** Where they stand, to open a message with. */
  place: string;
}

export interface DepositMetadata {
  metadata: MetadataFields;
  attributes: GivenAttributes[];
  warnings: string[];
}

export const PATH_LABELS = ['path', 'filepath', 'file', 'filename', 'folder', 'directory'];

function checked<Schema extends z.ZodType>(schema: Schema, value: unknown, place: string): z.output<Schema> {
  const { data, error } = schema.safeParse(value);
  if (error) throw new WharfError('invalid-metadata', `${place} is refused. ${describeIssues(error)}.`);
  return data;
}

const Text = z
  .union([z.string(), z.number(), z.boolean(), z.null()], 'must be text')
  .transform((value) => String(value ?? ''));

const LooseAttributes = z
  .record(z.string(), Text)
  .transform((given): unknown => Object.fromEntries(Object.entries(given).filter(([, value]) => value.trim())))
  .pipe(AttributesChange);

const Extras = z.object({
  attributes: LooseAttributes.optional(),
  files: z.record(z.string(), LooseAttributes).optional(),
});

/** Datawharf's own fields, with `attributes` for the object and `files` for those by path. */
function readOwnForm(place: string, given: Record<string, unknown>): DepositMetadata {
  const filled = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== '' && value !== null));
  const { attributes: ofObject, files, creators, keywords, publicationYear, ...others } = filled;
  const fields = {
    ...others,
    ...(creators !== undefined && { creators: [creators].flat() }),
    ...(keywords !== undefined && { keywords: [keywords].flat() }),
    ...(publicationYear !== undefined && { publicationYear: Number(publicationYear) }),
  };
  const extras = checked(Extras, { attributes: ofObject, files }, place);
  const attributes = Object.entries(extras.files ?? {}).map(
    ([path, values]): GivenAttributes => ({ place, path, attributes: values }),
  );
  if (extras.attributes) attributes.push({ place, attributes: extras.attributes });
  return { metadata: checked(MetadataChange, fields, place), attributes, warnings: [] };
}

function placeOf(name: string, { number }: Row): string {
  return `Row ${number} of ${quote(name)}`;
}

function fromDataCite(record: Buffer): DepositMetadata {
  return { metadata: readDataCite(record), attributes: [], warnings: [] };
}

export function readDepositMetadata(name: string, bytes: Buffer): DepositMetadata {
  const place = quote(name);
  if (/\.(csv|tsv|tab|txt|xlsx?|ods)$/i.test(name)) {
    const { rows, warnings } = readTable(name, bytes, PATH_LABELS);
    const attributes = rows.map((row) => {
      const where = placeOf(name, row);
      const values = checked(AttributesChange, Object.fromEntries(row.cells), where);
      return { place: where, path: row.key, attributes: values };
    });
    return { metadata: {}, attributes, warnings };
  }
  const text = decodeMarkup(bytes, place);
  if (text.trimStart().startsWith('<')) return fromDataCite(bytes);
  const given = /\.json$/i.test(name) ? parseJson(text, place) : readYaml(text, place);
  if (!isFields(given))
    throw new WharfError('invalid-metadata', `${place} must have fields such as title, not a list or plain text.`);
  return 'titles' in given || 'data' in given
    ? fromDataCite(Buffer.from(JSON.stringify(given)))
    : readOwnForm(place, given);
}

export interface ImportRow {
  place: string;
  number: number;
  path: string;
  group?: string;
  metadata: MetadataFields;
  attributes: AttributesChange;
}

const FIELD_OF_LABEL = new Map(
  Object.entries({
    title: ['title'],
    creators: ['creator', 'creators', 'author', 'authors'],
    description: ['description'],
    keywords: ['keyword', 'keywords'],
    license: ['license', 'licence'],
    group: ['group'],
  }).flatMap(([field, labels]) => labels.map((label) => [label, field])),
);

/** Commas do not separate, since names have them. */
function itemsOf(cell: string): string[] {
  return cell
    .split(/[;|\n]/)
    .map((item) => item.trim())
    .filter(Boolean);
}

/** Columns that are not fields become attributes. */
export function readImportRow(name: string, row: Row): ImportRow {
  const place = placeOf(name, row);
  const fields = new Map<string, string>();
  const others: [string, string][] = [];
  for (const [header, value] of row.cells) {
    const field = FIELD_OF_LABEL.get(labelOf(header));
    if (field && !fields.has(field)) fields.set(field, value);
    else others.push([header, value]);
  }
  const { group, creators, keywords, ...plain } = Object.fromEntries(fields);
  const lists = { creators: creators && itemsOf(creators), keywords: keywords && itemsOf(keywords) };
  return {
    place,
    number: row.number,
    path: row.key,
    group,
    metadata: checked(MetadataChange, { ...plain, ...lists }, place),
    attributes: checked(AttributesChange, Object.fromEntries(others), place),
  };
}
