import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { OperationChanges } from '../core/catalog/operation-changes.js';
import { landingPageOf } from '../core/model/pids.js';
import type { TreeRef } from '../core/model/trees.js';
import type { Services } from '../core/services.js';

export interface ApiServices extends Services {
  changes: OperationChanges;
  publicUrl: string;
  /** Aborts when this API closes, at which requests stop waiting for operations. */
  closing: AbortSignal;
}

export type ApiEnv = { Bindings: HttpBindings };
export type ApiContext = Context<ApiEnv>;

export function landingPageUrl({ publicUrl }: ApiServices, object: string, snapshot?: number): string {
  return landingPageOf(publicUrl, object, snapshot);
}

export function pageOfTree(services: ApiServices, { object, version }: Pick<TreeRef, 'object' | 'version'>): string {
  return `${landingPageUrl(services, object)}?version=${version}`;
}
