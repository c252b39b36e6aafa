#!/usr/bin/env node
import { CommanderError } from 'commander';
import { messageOf, systemCode, WharfError } from '../lib/errors.js';
import { isJson, print, say, useJson } from './output.js';
import { createProgram } from './program.js';

const EXIT = { done: 0, failed: 1, wrongCall: 2 };

function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) {
    if (error.exitCode === 0) return EXIT.done;
    // Commander has printed its own errors, but not those that a command's code throws.
    if (!error.message.startsWith('error:') && error.code !== 'commander.help') say(`error: ${error.message}`);
    print({ error: { code: 'wrong-call', message: error.message.replace(/^error: /, '') } }, []);
    return EXIT.wrongCall;
  }
  const known = error instanceof WharfError;
  const fault = {
    code: known ? error.code : systemCode(error) === 'ENOSPC' ? 'disk-full' : 'internal',
    message: messageOf(error),
  };
  say(`wharf: ${known || systemCode(error) || !(error instanceof Error) ? fault.message : error.stack}`);
  if (fault.code === 'unauthenticated') say('For this command, set WHARF_TOKEN or use "wharf login".');
  const operation = known && 'operation' in error ? (error.operation as object) : {};
  if (isJson()) print({ ...operation, error: fault }, []);
  return EXIT.failed;
}

async function main(args: string[]): Promise<void> {
  const separator = args.indexOf('--');
  const own = separator < 0 ? args : args.slice(0, separator);
  const called = args.find((arg) => !arg.startsWith('-')) ?? '';
  const [, second] = own.filter((arg) => !arg.startsWith('-'));
  const isRun =
    (['run', 'rerun', 'rule'].includes(called) && own.includes(called)) || `${called} ${second}` === 'app try';
  useJson(own.includes('--json'));
  const wharf = await createProgram(called, separator < 0 ? undefined : args.slice(separator + 1));
  await wharf.parseAsync(isRun ? own : args, { from: 'user' });
}

for (const stream of [process.stdout, process.stderr]) {
  // A reader such as `head` has seen enough, or the terminal of a server has gone.
  stream.on('error', () => undefined);
}

// Not awaited: once bundled, the commands' code imports this file, and would wait for it to end.
void main(process.argv.slice(2))
  .then(() => EXIT.done, reportFailure)
  // Temporal's threads and open sockets would keep the process alive, but output that is still queued must get out.
  .then((code) => process.stdout.write('', () => process.exit(code)));
