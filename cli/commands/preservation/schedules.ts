import type { Command } from 'commander';
import ms from 'ms';
import type { Schedule } from '../../../model/preservation/schedules.js';
import { connect } from '../../connect.js';
import { print, table } from '../../output.js';

function describe(schedules: Schedule[]): string[] {
  const lines = schedules.map(({ name, everyMs, lastRunAt, nextRunAt }) => [
    name,
    ms(everyMs),
    lastRunAt ?? 'not yet',
    nextRunAt ?? 'paused',
  ]);
  return table([['Schedule', 'Every', 'Last', 'Next'], ...lines]);
}

function printOne(schedule: Schedule): void {
  print(schedule, describe([schedule]));
}

export function declare(wharf: Command): void {
  const schedule = wharf.command('schedule').description('list, run and pause the work that starts by itself');
  schedule
    .command('list')
    .description('show when each last ran, and when it runs next')
    .action(async () => {
      const page = await connect().storage.listSchedules();
      print(page, describe(page.items));
    });
  schedule
    .command('run <name>')
    .description('start a run now, unless one is under way')
    .action(async (name: string) => printOne(await connect().storage.runSchedule(name)));
  schedule
    .command('pause <name>')
    .description('start no more runs')
    .action(async (name: string) => printOne(await connect().storage.pauseSchedule(name, true)));
  schedule
    .command('resume <name>')
    .description('start runs again')
    .action(async (name: string) => printOne(await connect().storage.pauseSchedule(name, false)));
}
