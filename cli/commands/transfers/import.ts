import type { Command } from 'commander';
import { CREATOR, GROUP, LICENSE, NAME_ENCODING, UNPACK } from '../../describing.js';
import type { TableOptions } from '../../transfers/import-table.js';

export function declare(wharf: Command): void {
  wharf
    .command('import <table>')
    .description('deposit an object for each row of a CSV table')
    .option(...GROUP)
    .option(...CREATOR)
    .option(...LICENSE)
    .option(...UNPACK)
    .option(...NAME_ENCODING)
    .option('--dry-run', 'only check the table, and show what it would deposit')
    .action(async (file: string, options: TableOptions) =>
      (await import('../../transfers/import-table.js')).importTable(file, options),
    );
}
