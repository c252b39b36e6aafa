// A user's text inside lines of code that people copy from a page.
import { shellWord } from '../paths.js';

/** What a page would not show as it is, or a terminal would take for a key: controls, odd spaces, marks of direction. */
const UNSEEN = /(?! )[\p{C}\p{Z}]/u;
const encoder = new TextEncoder();

function escaped(text: string, delimiter: string, escapeUnseen: (character: string) => string): string {
  const characters = Array.from(text, (one) => {
    if (one === delimiter || one === '\\') return `\\${one}`;
    return UNSEEN.test(one) ? escapeUnseen(one) : one;
  });
  return delimiter + characters.join('') + delimiter;
}

/** Python and R read this form alike. */
export function stringLiteral(text: string): string {
  return escaped(text, '"', (character) => {
    const digits = (character.codePointAt(0) ?? 0).toString(16);
    const usual = { '\t': '\\t', '\n': '\\n' }[character];
    return usual ?? (digits.length > 4 ? `\\U${digits.padStart(8, '0')}` : `\\u${digits.padStart(4, '0')}`);
  });
}

/** Like `shellWord`, but always one visible line. The form $'…' is that of bash, zsh and POSIX since 2024. */
export function shellLiteral(text: string): string {
  if (!UNSEEN.test(text)) return shellWord(text);
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, '0')}`;
  return `$${escaped(text, "'", (character) => Array.from(encoder.encode(character), octal).join(''))}`;
}
