import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { z } from 'zod';
import { encodePath } from '../lib/paths.js';
import type { Contract, Contracts } from '../model/routes/contract.js';
import type { AllRoutes } from '../model/routes/index.js';
import { onlyOnce, type Request, type Send } from './http.js';

export type Reader<T> = (bytes: IncomingMessage) => Promise<T>;

/** With `ifRevision`, an edit is refused if there has been another since that revision. */
export type Precondition = { ifRevision?: number };

/** A unit is one parameter, ORGANISATION/UNIT, as it is everywhere else. */
type PathParameters<Path> = Path extends `${infer Start}{organisation}/{unit}${infer End}`
  ? PathParameters<`${Start}{unit}${End}`>
  : Path extends `${string}{${infer Name}}${infer Rest}`
    ? [Name extends 'number' ? number : string, ...PathParameters<Rest>]
    : [];

/** The values as the server has them once parsed: numbers and booleans, rather than their text. */
type QueryOf<Schema> = { [Name in keyof z.input<Schema>]: z.output<Schema>[Name & keyof z.output<Schema>] };

type Argument<Value> = Record<never, never> extends Value ? [input?: Value] : [input: Value];

type Input<Route> = Route extends { body: z.ZodType }
  ? Argument<z.input<Route['body']>>
  : Route extends { query: z.ZodType }
    ? Argument<QueryOf<Route['query']>>
    : [];

type Options<Route> = Pick<Request, 'headers'> &
  (Route extends { creates: true } ? { idempotencyKey?: string } : unknown) &
  (Route extends { edits: true } ? Precondition : unknown) &
  (Route extends { body: string } ? Pick<Request, 'body'> : unknown) &
  // For a query beside a JSON body, or one that is made anew for each try.
  (Route extends { query: infer Schema } ? { query?: QueryOf<Schema> | (() => QueryOf<Schema>) } : unknown);

type Arguments<Route extends Contract, More = unknown> = [
  ...PathParameters<Route['path']>,
  ...Input<Route>,
  options?: Options<Route> & More,
];

/** An answer that is not JSON goes to `read`, which is called again if the connection is lost. */
type Caller<Route extends Contract> = Route['response'] extends string
  ? <T = Buffer>(...args: Arguments<Route, { read?: Reader<T> }>) => Promise<T>
  : (...args: Arguments<Route>) => Promise<z.output<Route['response']>>;

/** A function for each route. It takes the path's parameters, then the JSON body or else the query, then options. */
export type ApiOf<Routes extends Contracts> = { [Id in keyof Routes]: Caller<Routes[Id]> };
export type Api = ApiOf<AllRoutes>;

/** What it takes to send a route's request. */
export interface RouteRow extends Pick<Contract, 'method' | 'path' | 'creates'> {
  input?: 'json' | 'query';
  /** Of a body of raw bytes, unless it is the one that HTTP assumes. */
  mediaType?: string;
  answersBytes?: boolean;
}

function rowOf({ method, path, creates, query, body, response }: Contract): RouteRow {
  return {
    method,
    path: path.replace('{organisation}/{unit}', '{path}'),
    creates,
    input: typeof body === 'object' ? 'json' : query && 'query',
    mediaType: typeof body === 'string' && body !== 'application/octet-stream' ? body : undefined,
    answersBytes: typeof response === 'string' || undefined,
  };
}

type RouteTable<Routes> = [id: keyof Routes, route: RouteRow][];

export function tableOf<Routes extends Contracts>(routes: Routes): RouteTable<Routes> {
  return Object.entries(routes).map(([id, route]) => [id, rowOf(route)]);
}

interface AnyOptions extends Precondition, Pick<Request, 'headers' | 'body' | 'query'> {
  idempotencyKey?: string;
  read?: Reader<unknown>;
}

function call(send: Send, route: RouteRow, args: unknown[]): Promise<unknown> {
  const path = route.path.replace(/\{(\w+)\}/g, (_, name) =>
    (name === 'path' ? encodePath : encodeURIComponent)(String(args.shift())),
  );
  const input = route.input && (args.shift() ?? {});
  const { idempotencyKey, ifRevision, headers: given, body, query, read } = (args[0] ?? {}) as AnyOptions;
  const headers = {
    ...(route.mediaType && { 'content-type': route.mediaType }),
    ...(route.creates && onlyOnce(idempotencyKey)),
    ...(ifRevision !== undefined && { 'if-match': `"${ifRevision}"` }),
  };
  const request: Request = {
    method: route.method,
    path,
    query: query ?? (route.input === 'query' ? (input as Request['query']) : undefined),
    headers: typeof given === 'function' ? async () => ({ ...headers, ...(await given()) }) : { ...headers, ...given },
    json: route.input === 'json' ? input : undefined,
    body,
  };
  return send(request, route.answersBytes ? (read ?? buffer) : undefined);
}

export function apiOver<Routes extends Contracts>(table: RouteTable<Routes>, send: Send): ApiOf<Routes> {
  const api: Record<PropertyKey, unknown> = {};
  for (const [id, route] of table) api[id] = (...args: unknown[]) => call(send, route, args);
  return api as ApiOf<Routes>;
}
