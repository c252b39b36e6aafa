import { readFileSync, writeFileSync } from 'node:fs';
import { Command, Help } from 'commander';
import { VERSION } from '../lib/version.js';
import { EVERYDAY, GROUPS } from './commands/index.js';

/** What the help says of a top-level command, and which file of its group declares it. */
interface Listed {
  name: string;
  aliases: string[];
  term: string;
  description: string;
  group: string;
  file: number;
}

const LISTING = new URL('commands.json', import.meta.url);
const MORE = '\n"wharf help --all" lists every command, and "wharf help COMMAND" explains one.\n';

function createRoot(): Command {
  return (
    new Command('wharf')
      .description('Datawharf: a research data repository that also computes')
      .version(VERSION)
      // So that --version after a command is that command's.
      .enablePositionalOptions()
      .showHelpAfterError('(--help shows how to call it)')
      .helpCommand(false)
      .exitOverride()
  );
}

function acceptJsonEverywhere(command: Command): Command {
  if (command.commands.length === 0 || !command.parent)
    command.option('--json', 'print one JSON document, also on failure');
  command.commands.forEach(acceptJsonEverywhere);
  return command;
}

/** The build runs this, so that `wharf` can list and find its commands without loading them. */
export async function writeListing(): Promise<void> {
  const listing: Listed[] = [];
  for (const [group, files] of Object.entries(GROUPS)) {
    for (const [file, load] of files.entries()) {
      const wharf = createRoot();
      (await load()).declare(wharf);
      for (const command of acceptJsonEverywhere(wharf).commands) {
        const [term, description] = [new Help().subcommandTerm(command), command.description()];
        listing.push({ name: command.name(), aliases: command.aliases(), term, description, group, file });
      }
    }
  }
  writeFileSync(LISTING, JSON.stringify(listing));
}

/** A program whose commands only stand in for the real ones, in the help and in suggestions. */
function withStandIns(listing: Listed[]): Command {
  const wharf = createRoot().configureHelp({ subcommandTerm: (command) => command.usage() });
  for (const { name, aliases, term, description, group } of listing)
    wharf.command(name).aliases(aliases).usage(term).description(description).helpGroup(group);
  return wharf;
}

function everyday(listing: Listed[]): Listed[] {
  return Object.entries(EVERYDAY).flatMap(([group, names]) =>
    names.flatMap((name) => listing.filter((listed) => listed.name === name)).map((listed) => ({ ...listed, group })),
  );
}

function declareHelp(wharf: Command, listing: Listed[]): void {
  wharf
    .command('help [command...]')
    .description('explain a command, or list the everyday ones')
    .option('--all', 'list every command')
    .action(async (words: string[], { all }: { all?: boolean }) => {
      if (all && words.length === 0) acceptJsonEverywhere(withStandIns(listing)).help();
      let command = await createProgram(words[0]);
      for (const word of words)
        command =
          command.commands.find((sub) => sub.name() === word || sub.aliases().includes(word)) ??
          command.error(`error: unknown command '${word}'`);
      command.help();
    });
}

/** Loads only the file that declares `called`, so that `wharf` starts quickly. */
export async function createProgram(called = '', appArguments?: string[]): Promise<Command> {
  const listing: Listed[] = JSON.parse(readFileSync(LISTING, 'utf8'));
  const found = listing.find(({ name, aliases }) => name === called || aliases.includes(called));
  const wharf = called && !found ? withStandIns(listing) : createRoot();
  if (found) (await GROUPS[found.group]?.[found.file]?.())?.declare(wharf, appArguments);
  else declareHelp(wharf, listing);
  wharf.helpInformation = (context) =>
    acceptJsonEverywhere(withStandIns(everyday(listing))).helpInformation(context) + MORE;
  return acceptJsonEverywhere(wharf);
}
