import type { z } from 'zod';
import { fieldOfAttribute } from '../../lib/datacite/elements.js';
import { isFields, readDataCiteJson } from '../../lib/datacite/json.js';
import { DataCiteRecord } from '../../lib/datacite/properties.js';
import { readDataCiteXml } from '../../lib/datacite/xml-reader.js';
import { WharfError } from '../../lib/errors.js';
import { describeIssues } from '../../lib/fields.js';
import { countOf } from '../../lib/quantities.js';
import { decodeMarkup } from '../../lib/text/encodings.js';
import { fromDataCite } from './datacite-record.js';
import { Metadata } from './metadata.js';

/** No record nests as deeply, so what lies below can be left for the schema to refuse. */
const DEEPEST = 10;
const LONGEST_LIST = 20_000;

function refused(reason: string): WharfError {
  return new WharfError('invalid-metadata', `The DataCite record is refused: ${reason}.`);
}

/** Evens out how records are written, and gives undefined for what says nothing: null, blank text, empty lists. */
function normalised(value: unknown, name = '', depth = 0): unknown {
  if (depth > DEEPEST) return value;
  if (typeof value === 'string') {
    return name === 'publicationYear' && /^\d{4}$/.test(value) ? Number(value) : value.trim() || undefined;
  }
  if (Array.isArray(value)) {
    // The schema would first describe what is wrong with each item.
    if (value.length > LONGEST_LIST) throw refused(`${name}: Too big: it has ${countOf(value.length, 'item')}`);
    const items = value.map((item) => normalised(item, name, depth + 1)).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  if (!isFields(value)) return value ?? undefined;
  const fields = Object.entries(value)
    .map(([key, field]) => [fieldOfAttribute(key), normalised(field, key, depth + 1)])
    .filter(([, field]) => field !== undefined);
  return fields.length > 0 ? Object.fromEntries(fields) : undefined;
}

function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(value, {
    error: ({ input }) => (input === undefined ? 'is missing' : undefined),
  });
  if (error) throw refused(describeIssues(error));
  return data;
}

/** Reads DataCite XML or JSON, whichever it is. `charset` is the encoding that the sender names, if any. */
export function readDataCite(bytes: Buffer, charset?: string): Metadata {
  const text = decodeMarkup(bytes, 'The record', charset);
  const start = text.trimStart();
  if (!/^[<{]/.test(start)) {
    throw new WharfError('invalid-metadata', 'The record is neither DataCite XML nor DataCite JSON. Send one record.');
  }
  const fields = start.startsWith('<') ? readDataCiteXml(start) : readDataCiteJson(text);
  return checked(Metadata, fromDataCite(checked(DataCiteRecord, normalised(fields) ?? {})));
}
