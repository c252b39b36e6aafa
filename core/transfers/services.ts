import type { ObjectServices } from '../objects/services.js';
import type { OperationServices } from '../operations/services.js';
import type { StorageServices } from '../storage/services.js';

export type TransferServices = OperationServices & StorageServices;

/** An ingest also changes its object. */
export type IngestServices = TransferServices & ObjectServices;
