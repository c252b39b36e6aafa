import type { Hono } from 'hono';
import { z } from 'zod';
import { watchingArchive } from '../core/objects/archive-behind.js';
import { type Audiences, admit, checkMayWrite } from '../core/people/admission.js';
import { idForRequest, secretForRequest } from '../core/people/idempotency.js';
import { WharfError } from '../lib/errors.js';
import { validated } from '../lib/fields.js';
import { ARCHIVE_BEHIND, WARNING_HEADER, withWarning } from '../model/operations/warnings.js';
import { API_ROOT, type Audience, type Contract, type Contracts } from '../model/routes/contract.js';
import { authenticate, secretOf } from './auth.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';
import { problemResponse } from './problem.js';
import { queryOf, readJsonBody } from './request.js';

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

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined;
type Answer<Schema> = Schema extends z.ZodType ? z.input<Schema> : Response;

export type Handlers<Routes extends Contracts> = {
  [Id in keyof Routes]: (
    call: Call<Routes[Id]['audience'], Parsed<Routes[Id]['query']>, Parsed<Routes[Id]['body']>>,
  ) => Promise<Answer<Routes[Id]['response']>>;
};

interface Route extends Contract {
  id: string;
  answer(call: Call): Promise<unknown>;
}

async function handle(c: ApiContext, services: ApiServices, route: Route): Promise<Response> {
  const principal = admit(await authenticate(services.catalog, c, route), route.audience);
  if (route.method !== 'GET' && !route.onlyReads) checkMayWrite(principal);
  const query = route.query && validated(route.query, queryOf(c));
  const body = route.body instanceof z.ZodType ? validated(route.body, await readJsonBody(c)) : undefined;
  const param = (name: string): string => c.req.param(name) ?? '';
  const idToCreate = (): Promise<string> =>
    idForRequest(services.catalog, principal, c.req.header('idempotency-key'), [route.id, c.req.param(), body]);
  const secretToCreate = (): Promise<string> =>
    secretForRequest(services.catalog, principal, c.req.header('idempotency-key'), secretOf(c) ?? '');
  const { result, isBehind } = await watchingArchive(() =>
    route.answer({ c, services, principal, query, body, param, idToCreate, secretToCreate }),
  );
  if (typeof route.response === 'string') return result as Response;
  if (isBehind) c.header(WARNING_HEADER, ARCHIVE_BEHIND.code);
  return c.json(
    isBehind ? withWarning(result as object, ARCHIVE_BEHIND) : (result as object),
    (route.status ?? 200) as 200,
  );
}

export function mountRoutes(
  app: Hono<ApiEnv>,
  services: ApiServices,
  contracts: Contracts,
  handlers: Record<string, (call: never) => Promise<unknown>>,
): void {
  const methods = new Map<string, string[]>();
  for (const [id, contract] of Object.entries(contracts)) {
    const route = { ...contract, id, answer: handlers[id] as Route['answer'] };
    const pattern =
      API_ROOT + route.path.replace(/\{(\w+)\}/g, (_, name) => (name === 'path' ? ':path{.*}' : `:${name}`));
    app.on(route.method, pattern, (c) => handle(c, services, route));
    methods.set(pattern, [...(methods.get(pattern) ?? []), route.method]);
  }
  for (const [pattern, allowed] of methods) {
    const refusal = new WharfError('method-not-allowed', `This address takes ${allowed.join(' or ')}.`);
    app.all(pattern, () => problemResponse(refusal, { allow: allowed.join(', ') }));
  }
}
