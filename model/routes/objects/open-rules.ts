import { z } from 'zod';
import { OpenRule, OpenRuleRequest } from '../../objects/policies.js';
import type { Contracts } from '../contract.js';

export const openRuleRoutes = {
  listOpenRules: {
    method: 'GET',
    path: '/open-rules',
    summary: 'List the rules that open files to everyone',
    audience: 'administrator',
    response: z.object({ rules: z.array(OpenRule) }),
  },
  addOpenRule: {
    method: 'POST',
    path: '/open-rules',
    summary: 'Open files to everyone, without sign-in',
    description: "It opens the files that meet all of its conditions, in each object's newest version.",
    audience: 'administrator',
    creates: true,
    body: OpenRuleRequest,
    status: 201,
    response: OpenRule,
  },
  removeOpenRule: {
    method: 'DELETE',
    path: '/open-rules/{id}',
    summary: 'Remove a rule',
    audience: 'administrator',
    response: OpenRule,
  },
} as const satisfies Contracts;
