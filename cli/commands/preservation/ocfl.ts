import type { Command } from 'commander';
import { WharfError } from '../../../lib/errors.js';
import { describeFinding, type Finding } from '../../../lib/ocfl/report.js';
import { validate } from '../../../lib/ocfl/validate.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import { print, printOutcome } from '../../output.js';
import type { ImportOptions } from '../../transfers/ocfl-import.js';

/** Every object of a root may earn the same warning. */
const WARNINGS_SHOWN_OF_EACH_CODE = 5;

function warningLines(warnings: Finding[]): string[] {
  return [...new Set(warnings.map(({ code }) => code))].flatMap((code) => {
    const alike = warnings.filter((warning) => warning.code === code);
    const more = alike.length > WARNINGS_SHOWN_OF_EACH_CODE ? [`${code}: --json lists more of these.`] : [];
    return [...alike.slice(0, WARNINGS_SHOWN_OF_EACH_CODE).map(describeFinding), ...more];
  });
}

export function declare(wharf: Command): void {
  const ocfl = wharf.command('ocfl').description("check OCFL storage, and take over another system's objects");
  ocfl
    .command('validate <path>')
    .description('check an OCFL 1.0 or 1.1 object or storage root; needs no server')
    .action((path: string) => {
      const result = validate(path);
      const { kind, objects, invalidObjects, errors, warnings } = result;
      const what = kind === 'root' ? 'storage root' : 'object';
      const lines = [...warningLines(warnings), ...errors.map(describeFinding)];
      if (errors.length === 0) {
        const holding = kind === 'root' ? ` with ${countOf(objects, 'object')}` : '';
        return print(result, [...lines, `${quote(path)} is a valid OCFL ${what}${holding}.`]);
      }
      const share = kind === 'root' ? ` Invalid objects: ${invalidObjects} of ${objects}.` : '';
      printOutcome(
        result,
        lines,
        new WharfError('invalid-ocfl', `${quote(path)} is not a valid OCFL ${what}.${share}`),
      );
    });
  ocfl
    .command('import <path>')
    .description("deposit another system's object, or all of a storage root's, with every version")
    .option('--group <name>', 'the group that is to own them (default: your personal group)')
    .option('--keep-going', 'import the other objects of a root, although some are refused')
    .action(async (path: string, options: ImportOptions) =>
      (await import('../../transfers/ocfl-import.js')).importOcfl(path, options),
    );
}
