import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import { SCHEDULES, type Schedule } from '../../model/preservation/schedules.js';
import type { OperationServices } from '../operations/services.js';
import { recordEvent } from '../people/audit/events.js';

export async function listSchedules({ dispatcher }: OperationServices): Promise<Schedule[]> {
  const found = await Promise.all(SCHEDULES.map((name) => dispatcher.chores.describeSchedule(name)));
  return found.flatMap((schedule) => schedule ?? []);
}

export async function changeSchedule(
  { catalog, dispatcher }: OperationServices,
  actor: Actor,
  id: string,
  change: 'trigger' | 'pause' | 'unpause',
): Promise<Schedule> {
  const name = SCHEDULES.find((one) => one === id);
  const schedule = name && (await dispatcher.chores.describeSchedule(name, change));
  if (!schedule)
    throw new WharfError('not-found', `There is no schedule ${quote(id)}. Workers set up ${SCHEDULES.join(', ')}.`);
  await recordEvent(catalog, { type: 'MODIFICATION', actor, subject: { type: 'schedule', id }, details: { change } });
  return schedule;
}
