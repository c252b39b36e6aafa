import { z } from 'zod';
import { Name, prose, Time, verbatim } from '../../lib/fields.js';
import { DocumentMediaType } from './annotations.js';

const SchemaFile = z.strictObject({
  path: prose(1000).describe('The path or address by which the other files refer to it.'),
  text: verbatim(4_000_000),
});
export type SchemaFile = z.infer<typeof SchemaFile>;

export const SchemaRequest = z.strictObject({
  name: Name,
  description: prose(10_000).optional(),
  files: z
    .array(SchemaFile)
    .min(1)
    .max(200)
    .refine((files) => new Set(files.map(({ path }) => path)).size === files.length, 'must not repeat a path')
    .describe('The JSON Schema or XSD, then every file that it refers to.'),
});
export type SchemaRequest = z.infer<typeof SchemaRequest>;

export const SchemaSummary = z
  .object({
    name: Name,
    description: z.string().nullable(),
    mediaType: DocumentMediaType.describe('Of the documents that it describes.'),
    createdAt: Time,
  })
  .meta({ id: 'SchemaSummary' });
export type SchemaSummary = z.infer<typeof SchemaSummary>;

export const ContentSchema = SchemaSummary.extend({ files: z.array(SchemaFile) }).meta({ id: 'Schema' });
export type ContentSchema = z.infer<typeof ContentSchema>;
