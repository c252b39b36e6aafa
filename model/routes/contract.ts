import { z } from 'zod';

export const API_ROOT = '/api/v1';

/** Who may call a route at all. What they may do to an object is then up to the access rule. */
export type Audience = 'anyone' | 'token' | 'user' | 'administrator' | 'node';

/** A route, declared once. The server's validation, the OpenAPI document and the client all derive from it. */
export interface Contract {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';
  /** `{path}` may contain slashes. */
  path: string;
  summary: string;
  description?: string;
  audience: Audience;
  /** A POST that a read-only token may send. */
  onlyReads?: boolean;
  /** It takes a reviewer link's secret, as the token or as `review` in the query. */
  forReviewers?: boolean;
  /** It honours Idempotency-Key. */
  creates?: boolean;
  /** It honours If-Match. */
  edits?: boolean;
  /** It honours Range and If-None-Match. */
  ranges?: boolean;
  query?: z.ZodObject;
  /** JSON, or the media type of raw bytes. */
  body?: z.ZodType | string;
  /** Those that it reads, with their meanings. */
  headers?: Record<string, string>;
  status?: 200 | 201 | 202 | 204 | 302;
  /** JSON, or the media type of raw bytes. The empty string for none. */
  response: z.ZodType | string;
  /** The other media types that the answer may have. */
  otherTypes?: readonly string[];
}

/** By operationId. */
export type Contracts = Record<string, Contract>;

/** A query parameter that may be repeated. */
export function repeated<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => (typeof value === 'string' ? [value] : value), schema);
}

/** A query parameter that counts from 0. */
export const Whole = z.coerce.number().pipe(z.int32().nonnegative());

const QueryOrdinal = z.preprocess(
  (text) => Number(String(text).replace(/^v/, '')),
  z.int32('must be a whole number').positive(),
);

/** Strict, because a misspelt name would otherwise give another version without a word. */
export const TreeQuery = z.strictObject({
  version: QueryOrdinal.optional().describe('By default the newest that you may read.'),
  snapshot: QueryOrdinal.optional().describe('The version that this snapshot froze.'),
  edited: z
    .stringbool()
    .optional()
    .describe('With `version`, for those with a role: its metadata as last edited while it was the newest.'),
  view: z
    .string()
    .regex(/^\w[\w.+-]*$/, "must be a view's name")
    .optional(),
});

export const RevisionQuery = TreeQuery.omit({ view: true });

export function pageQuery(usual: number, most: number) {
  return z.object({ cursor: z.string().optional(), limit: z.coerce.number().int().min(1).max(most).default(usual) });
}

export function pageSchema<Item extends z.ZodType>(item: Item) {
  return z.object({
    items: z.array(item),
    next: z.string().nullable().describe('Pass as `cursor` for the next page.'),
  });
}
