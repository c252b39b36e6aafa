import { changeSchedule, listSchedules } from '../../../core/preservation/schedules.js';
import type { scheduleRoutes } from '../../../model/routes/preservation/schedules.js';
import type { Handlers } from '../../route.js';

export const scheduleHandlers: Handlers<typeof scheduleRoutes> = {
  listSchedules: async ({ services }) => ({ items: await listSchedules(services), next: null }),

  runSchedule: ({ services, principal, param }) => changeSchedule(services, principal, param('name'), 'trigger'),

  editSchedule: ({ services, principal, param, body }) =>
    changeSchedule(services, principal, param('name'), body.paused ? 'pause' : 'unpause'),
};
