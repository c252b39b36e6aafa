import { z } from 'zod';
import * as vocabulary from '../../lib/datacite/vocabularies.js';
import { WharfError } from '../../lib/errors.js';
import { Count, Id, Name, prose } from '../../lib/fields.js';
import { quote } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { Attributes } from '../people/attributes.js';
import { DEFAULT_VIEW } from './trees.js';

export const ObjectAttributes = z.object({ attributes: Attributes, revision: Count }).meta({ id: 'Attributes' });
export type ObjectAttributes = z.infer<typeof ObjectAttributes>;

export const FileAttributes = z.object({ path: z.string(), attributes: Attributes }).meta({ id: 'FileAttributes' });
export type FileAttributes = z.infer<typeof FileAttributes>;

export const DocumentMediaType = z.enum(['application/json', 'application/xml']);
export type DocumentMediaType = z.infer<typeof DocumentMediaType>;

export const DocumentName = prose(200);

export const DocumentSummary = z
  .object({ name: z.string(), mediaType: DocumentMediaType, schema: Name.nullable(), size: Count })
  .meta({ id: 'DocumentSummary' });
export type DocumentSummary = z.infer<typeof DocumentSummary>;

export const ContentDocument = DocumentSummary.extend({ text: z.string() }).meta({ id: 'Document' });
export type ContentDocument = z.infer<typeof ContentDocument>;

const RELATION_TYPES = vocabulary.RelationType.options;

export const RelationType = z
  .string()
  .overwrite((text) => RELATION_TYPES.find((type) => type.toLowerCase() === text.toLowerCase()) ?? text)
  .pipe(z.enum(RELATION_TYPES, `must be one of DataCite's relation types: ${RELATION_TYPES.join(', ')}`));

export const Relation = z
  .object({
    direction: z.enum(['outgoing', 'incoming']).describe('Incoming: the other object says it of this one.'),
    type: z.string(),
    object: Id.describe('The other object.'),
    title: z.string(),
  })
  .meta({ id: 'Relation' });
export type Relation = z.infer<typeof Relation>;

export const Edited = z
  .object({ object: Id, revision: Count, changed: z.boolean().describe('False if it was so already.') })
  .meta({ id: 'Edited' });
export type Edited = z.infer<typeof Edited>;

/** Picks the state of an object's annotations. By default: the newest that the caller may read. */
export type RevisionChoice = {
  version?: number;
  snapshot?: number;
};

/** What can be said about an object beside its descriptive metadata, by kind: the value that is stored under a name. */
export interface Annotations {
  /** The name is the attribute's. */
  attribute: string;
  /** The name is the path of a file or folder in the default view. */
  file: Attributes;
  /** The same for another view. */
  [view: `file:${string}`]: Attributes;
  document: { mediaType: DocumentMediaType; schema?: string; text: string };
  /** The name is the type and the other object's id, joined by a space. */
  relation: { type: string; object: string };
  /** A collection's one annotation of this kind, which is named after it. */
  members: { object: string; folder?: string }[];
}

export type AnnotationKind = keyof Annotations;

export function kindOfEntriesIn(view: string): 'file' | `file:${string}` {
  return view === DEFAULT_VIEW ? 'file' : `file:${view}`;
}

/** As a revision records it. Null removes the annotation. */
export interface AnnotationEdit<Kind extends AnnotationKind = AnnotationKind> {
  kind: Kind;
  name: string;
  value: Annotations[Kind] | null;
}

export const ANNOTATION_LIMITS = {
  /** For one object. Each of its files can have attributes. */
  count: { attribute: 1000, document: 100, relation: 10_000 } as Partial<Record<AnnotationKind, number>>,
  documentBytes: 1024 * 1024,
  fileAttributeBytes: 64 * 1024,
} as const;

export function checkCount(kind: AnnotationKind, count: number): void {
  const most = ANNOTATION_LIMITS.count[kind];
  if (most && count > most) throw new WharfError('limit-exceeded', `An object has at most ${countOf(most, kind)}.`);
}

export function attributesTooLarge(path: string): WharfError {
  const limit = formatBytes(ANNOTATION_LIMITS.fileAttributeBytes);
  return new WharfError('limit-exceeded', `The attributes of ${quote(path)} would be over the limit of ${limit}.`);
}
