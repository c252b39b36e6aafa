// The build replaces this module by its value, so that the client loads neither the schemas nor zod.
import type { Contract, Contracts } from '../model/routes/contract.js';
import { CONTRACTS } from '../model/routes/index.js';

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

export const ROUTE_TABLE = Object.entries(CONTRACTS as Contracts).map(([id, route]) => [id, rowOf(route)] as const);
