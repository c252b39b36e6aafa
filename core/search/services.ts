import type { OperationServices } from '../operations/services.js';
import type { StorageServices } from '../storage/services.js';

export type SearchServices = Pick<OperationServices & StorageServices, 'catalog' | 'archive' | 'settings' | 'log'>;
