import type { ObjectServices } from '../objects/services.js';
import type { OperationServices } from '../operations/services.js';
import type { StorageServices } from '../storage/services.js';

export type PublishingServices = ObjectServices & OperationServices & StorageServices;

/** For what names the repository's own addresses. */
export type ServicesWithUrl = PublishingServices & { publicUrl: string };
