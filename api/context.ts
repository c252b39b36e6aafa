import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { ObjectServices } from '../core/objects/services.js';
import type { OperationChanges } from '../core/operations/operation-changes.js';
import type { OperationServices } from '../core/operations/services.js';
import type { PeopleServices } from '../core/people/services.js';
import type { StorageServices } from '../core/storage/services.js';
import { landingPageOf } from '../model/objects/pids.js';
import type { TreeRef } from '../model/objects/trees.js';

export interface ApiServices extends StorageServices, PeopleServices, OperationServices, ObjectServices {
  changes: OperationChanges;
  publicUrl: string;
  s3Secret: string;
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
