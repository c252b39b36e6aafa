import { CheckIn, NodeConfig, Property, PropertyFields } from '../../tasks/environments.js';
import { CacheAdvice, CacheReport } from '../../tasks/input-cache.js';
import { type Contracts, pageSchema } from '../contract.js';

const PROPERTY = { path: '/properties/{name}', audience: 'administrator', response: Property } as const;

export const nodeRoutes = {
  getNodeOrders: {
    method: 'GET',
    path: '/node',
    summary: "For nodes: learn the token's environment",
    audience: 'node',
    response: NodeConfig,
  },
  checkIn: {
    method: 'PUT',
    path: '/nodes/{name}',
    summary: 'For nodes: show that it is alive',
    audience: 'node',
    body: CheckIn,
    response: NodeConfig,
  },
  reportCache: {
    method: 'PUT',
    path: '/nodes/{name}/cache',
    summary: 'For nodes: learn which of the inputs that it keeps have to go',
    audience: 'node',
    body: CacheReport,
    response: CacheAdvice,
  },
  listProperties: {
    method: 'GET',
    path: '/properties',
    summary: 'List the properties that apps can need and environments can have',
    audience: 'user',
    response: pageSchema(Property),
  },
  setProperty: { ...PROPERTY, method: 'PUT', summary: 'Add or replace a property', body: PropertyFields },
  removeProperty: { ...PROPERTY, method: 'DELETE', summary: 'Remove a property that nothing uses' },
} as const satisfies Contracts;
