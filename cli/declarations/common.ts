import { Argument, type Command, InvalidArgumentError } from 'commander';
import type { Resources } from '../../core/model/recipes.js';
import { parseBytes } from '../../core/model/units.js';
import { collect, parseNumber, parseReference } from '../references.js';

export const NO_WAIT = ['--no-wait', 'do not wait until the operation is done'] as const;

export function takesReference(command: Command): Command {
  return command.addArgument(new Argument('<object>', 'ID, ID@VERSION or ID:vSNAPSHOT').argParser(parseReference));
}

export function readsTree(command: Command): Command {
  return takesReference(command)
    .option('--version <n>', 'the version (default: the newest)', parseNumber)
    .option('--view <name>', 'the view (default: default)');
}

function amount(parse: (text: string) => number | undefined, form: string): (text: string) => number {
  return (text) => {
    const value = parse(text);
    if (value && value > 0) return value;
    throw new InvalidArgumentError(`It must be ${form}.`);
  };
}

const SECONDS_IN = { s: 1, m: 60, h: 3600, d: 86_400 };

function parseSeconds(text: string): number | undefined {
  const [, number, unit = 's'] = /^(\d+(?:\.\d+)?)([smhd])?$/.exec(text) ?? [];
  return Math.ceil(Number(number) * SECONDS_IN[unit as keyof typeof SECONDS_IN]);
}

export function takesResources(command: Command, meaning: string): Command {
  return command
    .option('--cpus <n>', `the CPUs that ${meaning}`, amount(Number, 'a number such as 2 or 0.5'))
    .option('--memory <size>', `the memory that ${meaning}`, amount(parseBytes, 'a size such as 4GiB'))
    .option('--processes <n>', `the processes that ${meaning}`, parseNumber)
    .option('--timeout <time>', `the time that ${meaning}`, amount(parseSeconds, 'a time such as 90s, 30m, 2h or 1d'));
}

export interface ResourceOptions extends Omit<Resources, 'seconds'> {
  timeout?: number;
}

export function resourcesOf({ cpus, memory, processes, timeout: seconds }: ResourceOptions): Resources {
  return Object.fromEntries(Object.entries({ cpus, memory, processes, seconds }).filter(([, value]) => value));
}

export function freezes(command: Command): Command {
  return command
    .option('--refresh-views', 'make the views public and institution anew by their rules, if they are out of date')
    .option('--yes', 'do not ask before freezing a view that is out of date');
}

export function releases(command: Command): Command {
  return freezes(
    command
      .option(
        '--audience <who>',
        'everyone, or users for those of this repository alone (default: as last asked for, or everyone)',
      )
      .option(
        '--embargo <day>',
        'show the metadata now, and release the files on this day, like 2027-06-30 (default: as last asked for)',
      )
      .option('--no-embargo', 'end the embargo that was asked for before')
      .option('--rewrite-links', 'point relative links in XML files at the persistent addresses, in the view public'),
  );
}

export const CREATOR = ['--creator <name>', 'a creator; repeatable (default: you)', collect] as const;
export const LICENSE = ['--license <spdx>', 'the licence, such as CC-BY-4.0'] as const;

export function describesObject(command: Command): Command {
  return command
    .option('--title <text>', "the title (default: the folder's name)")
    .option(...CREATOR)
    .option('--description <text>', 'what the data is')
    .option('--keyword <word>', 'a keyword; repeatable', collect)
    .option(...LICENSE);
}
