import type { Command } from 'commander';
import { HOME } from '../../options.js';

export function declare(wharf: Command): void {
  wharf
    .command('setup')
    .description('prepare the database in WHARF_DATABASE_URL, with a first administrator and a token for nodes')
    .option(...HOME)
    .option('--node-token-file <file>', "where to write the nodes' token (default: node-token in the home)")
    .action(async (options: { home?: string; nodeTokenFile?: string }) => (await import('./setup.js')).setup(options));

  wharf
    .command('doctor')
    .description('check all that Datawharf depends on, and say how to mend it')
    .option(...HOME)
    .action(async (options: { home?: string }) => (await import('../../doctor/doctor.js')).doctor(options));
}
