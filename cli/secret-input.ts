// Secrets are never arguments, which other users of the machine could see.

import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { WharfError } from '../lib/errors.js';
import { decodeStrictly } from '../lib/text/encodings.js';
import { say } from './output.js';

/** Without an output, readline does not echo what is typed. */
async function askEach(questions: string[]): Promise<string[]> {
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  const typed = terminal[Symbol.asyncIterator]();
  const answers: string[] = [];
  try {
    for (const question of questions) {
      say(question);
      const { done, value } = await typed.next();
      if (done) throw new WharfError('invalid-request', 'Cancelled.');
      answers.push(value);
    }
    return answers;
  } finally {
    terminal.close();
  }
}

async function pipedLines(): Promise<string[]> {
  const text = decodeStrictly(await buffer(process.stdin));
  if (text === undefined)
    throw new WharfError('invalid-request', 'Standard input is not UTF-8. Send it in that encoding.');
  return text.split(/[\r\n]+/).filter((line) => line.trim());
}

export async function readSecret(what: 'token' | 'password'): Promise<string> {
  const [secret] = process.stdin.isTTY ? await askEach([`Enter your ${what}. It is not shown.`]) : await pipedLines();
  if (secret?.trim()) return secret;
  throw new WharfError('unauthenticated', `No ${what} came on standard input.`);
}

export async function readNewPassword(isOwn: boolean): Promise<{ current?: string; password: string }> {
  if (process.stdin.isTTY) {
    const forPresent = isOwn ? ['Enter your present password, or nothing if you have none.'] : [];
    const answers = await askEach([...forPresent, 'Enter the new password. It is not shown.', 'Enter it again.']);
    const [again, password = '', current] = answers.reverse();
    if (again !== password) throw new WharfError('invalid-request', 'The two differ. Nothing was changed.');
    return { current: current || undefined, password };
  }
  const [password, current, ...more] = (await pipedLines()).reverse();
  if (password && more.length === 0) return { current, password };
  const form = 'the new password, or the present one and the new one on a line each';
  throw new WharfError('invalid-request', `Standard input must hold ${form}.`);
}
