import { recordEvent } from '../../../core/people/audit/events.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { SCHEDULES, type Schedule } from '../../../model/preservation/schedules.js';
import type { scheduleRoutes } from '../../../model/routes/preservation/schedules.js';
import type { Call, Handlers } from '../../route.js';

async function changeSchedule(
  { services, principal, param }: Call<'administrator'>,
  change: 'trigger' | 'pause' | 'unpause',
): Promise<Schedule> {
  const name = SCHEDULES.find((one) => one === param('name'));
  const schedule = name && (await services.dispatcher.describeSchedule(name, change));
  if (!schedule)
    throw new WharfError(
      'not-found',
      `There is no schedule ${quote(param('name'))}. Workers set up ${SCHEDULES.join(' and ')}.`,
    );
  await recordEvent(services.catalog, {
    type: 'MODIFICATION',
    actor: principal,
    subject: { type: 'schedule', id: schedule.name },
    details: { change },
  });
  return schedule;
}

export const scheduleHandlers: Handlers<typeof scheduleRoutes> = {
  listSchedules: async ({ services }) => {
    const found = await Promise.all(SCHEDULES.map((name) => services.dispatcher.describeSchedule(name)));
    return { items: found.flatMap((schedule) => schedule ?? []), next: null };
  },

  runSchedule: (call) => changeSchedule(call, 'trigger'),

  editSchedule: (call) => changeSchedule(call, call.body.paused ? 'pause' : 'unpause'),
};
