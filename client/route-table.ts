// The build replaces this module by its value, so that the client loads neither the schemas nor zod.
import { CONTRACTS } from '../model/routes/index.js';
import { tableOf } from './api.js';

export const ROUTE_TABLE = tableOf(CONTRACTS);
