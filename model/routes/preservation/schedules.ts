import { z } from 'zod';
import { Schedule } from '../../preservation/schedules.js';
import { type Contracts, pageSchema } from '../contract.js';

export const scheduleRoutes = {
  listSchedules: {
    method: 'GET',
    path: '/schedules',
    summary: 'List the work that starts by itself',
    audience: 'administrator',
    response: pageSchema(Schedule),
  },
  runSchedule: {
    method: 'POST',
    path: '/schedules/{name}/run',
    summary: 'Start a scheduled run now',
    description: 'It does nothing while one is under way.',
    audience: 'administrator',
    response: Schedule,
  },
  editSchedule: {
    method: 'PATCH',
    path: '/schedules/{name}',
    summary: 'Pause or resume a schedule',
    description: "The pause is kept in Temporal, and so ends if Temporal's database is lost.",
    audience: 'administrator',
    body: z.strictObject({ paused: z.boolean() }),
    response: Schedule,
  },
} as const satisfies Contracts;
