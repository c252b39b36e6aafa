import { z } from 'zod';
import { GroupProcessors } from '../../objects/policies.js';
import type { Contracts } from '../contract.js';

const OF_GROUP = { path: '/groups/{group}/processors', audience: 'user', response: GroupProcessors } as const;
const HOSTS = { audience: 'administrator', response: z.object({ hosts: z.array(z.string()) }) } as const;

export const policyRoutes = {
  listProcessors: {
    method: 'GET',
    path: '/processors',
    summary: 'List the staging processors that groups can use',
    audience: 'user',
    response: z.object({ processors: z.array(z.string()) }),
  },
  getGroupProcessors: { ...OF_GROUP, method: 'GET', summary: "Get the processors that a group's deposits pass" },
  setGroupProcessors: {
    ...OF_GROUP,
    method: 'PUT',
    summary: "Set a group's processors",
    edits: true,
    body: GroupProcessors,
  },
  listHosts: { ...HOSTS, method: 'GET', path: '/hosts', summary: 'List the hosts from which references are fetched' },
  allowHost: {
    ...HOSTS,
    method: 'PUT',
    path: '/hosts/{host}',
    summary: 'Allow a host',
    description: 'Every user can then read, through this server, whatever that host shows it.',
  },
  forbidHost: { ...HOSTS, method: 'DELETE', path: '/hosts/{host}', summary: 'Take a host off the list' },
} as const satisfies Contracts;
