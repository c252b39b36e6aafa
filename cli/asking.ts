import { say } from './output.js';

/** A script is never asked. */
export function canAsk(): boolean {
  return Boolean(process.stdin.isTTY && process.stdout.isTTY);
}

/** The end of the input counts as an empty answer. */
export async function ask(question: string): Promise<string> {
  say(question);
  const { createInterface } = await import('node:readline');
  const terminal = createInterface({ input: process.stdin, terminal: false });
  const { value = '' } = await terminal[Symbol.asyncIterator]().next();
  terminal.close();
  return value.trim().toLowerCase();
}
