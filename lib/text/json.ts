import { messageOf, WharfError } from '../errors.js';

/** Parses JSON that a person may have edited, and says on which line it goes wrong. */
export function parseJson(text: string, subject: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const message = messageOf(error).toWellFormed();
    // V8 gives either a position, or the text around the fault.
    const around = /, (?:\.\.\.)?"(.*)"(?:\.\.\.)? is not valid JSON$/s.exec(message)?.[1] ?? '';
    const guess = text.indexOf(around) + Math.min(10, around.length);
    const position = Number(/at position (\d+)/.exec(message)?.[1] ?? (around ? guess : text.length));
    const line = text.slice(0, position).split('\n').length;
    throw new WharfError('malformed-json', `${subject} is not valid JSON, near line ${line}: ${message}.`);
  }
}
