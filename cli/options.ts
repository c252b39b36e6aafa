import { Argument, type Command, InvalidArgumentError } from 'commander';
import { parseRole, ROLES, type Role } from '../model/people/roles.js';
import type { PublicationRequest } from '../model/publishing/publications.js';
import { parseNumber, parseReference } from './references.js';
import type { Waiting } from './waiting.js';

export function takesReference(command: Command): Command {
  return command.addArgument(new Argument('<object>', 'ID, ID@VERSION or ID:vSNAPSHOT').argParser(parseReference));
}

export function readsTree(command: Command): Command {
  return takesReference(command)
    .option('--version <n>', 'the version (default: the newest)', parseNumber)
    .option('--view <name>', 'the view (default: default)');
}

export const MESSAGE = ['-m, --message <text>', "what the new version is about, for the object's history"] as const;

export const SERVER = ['--server <url>', 'read from this server, with your sign-in there if you have one'] as const;

export const HOME = ['--home <dir>', 'the home (default: WHARF_HOME, or your data directory)'] as const;

export function freezes(command: Command, yes = 'do not ask before freezing a view that is out of date'): Command {
  return command
    .option('--refresh-views', 'make the views public and institution anew by their rules, if they are out of date')
    .option('--yes', yes);
}

export function releases(command: Command, yes?: string): Command {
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
    yes,
  );
}

export type ReleaseOptions = Omit<PublicationRequest, 'object' | 'embargo'> &
  Waiting & { embargo?: string | false; yes?: boolean };

export function parseRoleOption(text: string): Role {
  const parsed = parseRole(text);
  if (parsed) return parsed;
  throw new InvalidArgumentError(`It must be viewer, contributor, or one of ${ROLES.join(', ')}.`);
}

export function parseUnit(text: string): string {
  if (/^[^/]+\/[^/]+$/.test(text)) return text;
  throw new InvalidArgumentError('It must be like ORGANISATION/UNIT.');
}
