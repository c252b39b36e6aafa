import type { Hono } from 'hono';
import { z } from 'zod';
import { idForRequest, secretForRequest } from '../core/catalog/idempotency.js';
import { watchingArchive } from '../core/holdings/behind.js';
import { WharfError } from '../core/model/errors.js';
import { ARCHIVE_BEHIND, WARNING_HEADER, withWarning } from '../core/model/warnings.js';
import { type Audience, type Audiences, admit, authenticate, checkMayWrite, secretOf } from './auth.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';
import { API_ROOT } from './context.js';
import { problemResponse } from './problem.js';
import { queryOf, readJsonBody, validated } from './request.js';

/** One description serves both to validate requests and to generate the OpenAPI document. */
export interface RouteSpec<Who extends Audience = Audience> {
  id: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';
  /** `{path}` may contain slashes. */
  path: string;
  summary: string;
  description?: string;
  audience: Who;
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

export interface Call<Who extends Audience = Audience, Query = unknown, Body = unknown> {
  c: ApiContext;
  services: ApiServices;
  principal: Audiences[Who];
  query: Query;
  body: Body;
  param(name: string): string;
  /** The id for what this request creates: the same for each repetition under one Idempotency-Key. */
  idToCreate(): Promise<string>;
  /** Its secret, which is the same for each repetition too, so that none ends the one that was handed out. */
  secretToCreate(): Promise<string>;
}

export interface Route {
  spec: RouteSpec;
  handle(c: ApiContext, services: ApiServices): Promise<Response>;
}

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;
type Answer<Schema> = Schema extends z.ZodType ? z.input<Schema> : Response;

export function route<Spec extends RouteSpec>(
  spec: Spec,
  answer: (
    call: Call<Spec['audience'], Parsed<Spec['query']>, Parsed<Spec['body']>>,
  ) => Promise<Answer<Spec['response']>>,
): Route {
  async function handle(c: ApiContext, services: ApiServices): Promise<Response> {
    const principal = admit<Spec['audience']>(
      await authenticate(services.catalog, c, spec.forReviewers),
      spec.audience,
    );
    if (spec.method !== 'GET' && !spec.onlyReads) checkMayWrite(principal);
    const query = (spec.query && validated(spec.query, queryOf(c))) as Parsed<Spec['query']>;
    const body = (spec.body instanceof z.ZodType ? validated(spec.body, await readJsonBody(c)) : undefined) as Parsed<
      Spec['body']
    >;
    const param = (name: string): string => c.req.param(name) ?? '';
    const idToCreate = (): Promise<string> =>
      idForRequest(services.catalog, principal, c.req.header('idempotency-key'), [spec.id, c.req.param(), body]);
    const secretToCreate = (): Promise<string> =>
      secretForRequest(services.catalog, principal, c.req.header('idempotency-key'), secretOf(c) ?? '');
    const { result, isBehind } = await watchingArchive(() =>
      answer({ c, services, principal, query, body, param, idToCreate, secretToCreate }),
    );
    if (typeof spec.response === 'string') return result as Response;
    if (isBehind) c.header(WARNING_HEADER, ARCHIVE_BEHIND.code);
    return c.json(
      isBehind ? withWarning(result as object, ARCHIVE_BEHIND) : (result as object),
      (spec.status ?? 200) as 200,
    );
  }
  return { spec, handle };
}

export function pageSchema<Item extends z.ZodType>(item: Item) {
  return z.object({
    items: z.array(item),
    next: z.string().nullable().describe('Pass as `cursor` for the next page.'),
  });
}

export function mountRoutes(app: Hono<ApiEnv>, services: ApiServices, routes: Route[]): void {
  const methods = new Map<string, string[]>();
  for (const { spec, handle } of routes) {
    const pattern =
      API_ROOT + spec.path.replace(/\{(\w+)\}/g, (_, name) => (name === 'path' ? ':path{.*}' : `:${name}`));
    app.on(spec.method, pattern, (c) => handle(c, services));
    methods.set(pattern, [...(methods.get(pattern) ?? []), spec.method]);
  }
  for (const [pattern, allowed] of methods) {
    const refusal = new WharfError('method-not-allowed', `This address takes ${allowed.join(' or ')}.`);
    app.all(pattern, () => problemResponse(refusal, { allow: allowed.join(', ') }));
  }
}
