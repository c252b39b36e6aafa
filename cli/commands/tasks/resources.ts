import { type Command, InvalidArgumentError } from 'commander';
import { parseBytes, parseSeconds } from '../../../lib/quantities.js';
import type { Resources } from '../../../model/operations/recipes.js';
import { parseNumber } from '../../references.js';

function amount(parse: (text: string) => number | undefined, form: string): (text: string) => number {
  return (text) => {
    const value = parse(text);
    if (value && value > 0) return value;
    throw new InvalidArgumentError(`It must be ${form}.`);
  };
}

export function takesResources(command: Command, meaning: string): Command {
  return command
    .option('--cpus <n>', `the CPUs that ${meaning}`, amount(Number, 'a number such as 2 or 0.5'))
    .option('--memory <size>', `the memory that ${meaning}`, amount(parseBytes, 'a size such as 4GiB'))
    .option('--disk <size>', `the room on disk that ${meaning}`, amount(parseBytes, 'a size such as 20GiB'))
    .option('--processes <n>', `the processes that ${meaning}`, parseNumber)
    .option('--timeout <time>', `the time that ${meaning}`, amount(parseSeconds, 'a time such as 90s, 30m, 2h or 1d'));
}

export interface ResourceOptions extends Omit<Resources, 'seconds'> {
  timeout?: number;
}

export function resourcesOf({ cpus, memory, disk, processes, timeout: seconds }: ResourceOptions): Resources {
  return Object.fromEntries(Object.entries({ cpus, memory, disk, processes, seconds }).filter(([, value]) => value));
}
