import type { Api } from '../api.js';

export type { Precondition } from '../api.js';

export type Paging = { cursor?: string; limit?: number };

export function pathOf(...parts: string[]): string {
  return parts.map((part) => `/${encodeURIComponent(part)}`).join('');
}

/** The functions of those routes whose method has the route's own name and arguments. */
export function pick<Id extends keyof Api>(api: Api, ...ids: Id[]): Pick<Api, Id> {
  return Object.fromEntries(ids.map((id) => [id, api[id]])) as Pick<Api, Id>;
}
