import { WharfError } from '../../lib/errors.js';
import { OVERLAP_WORDS } from './passages.js';
import { wordsIn } from './words.js';

const MOST_TERMS = 100;

/** Folded words that have to follow one another. */
export interface Term {
  words: string[];
  /** The last word need only begin like this. */
  isPrefix: boolean;
  /** Otherwise it only raises the rank. */
  isRequired: boolean;
}

/** A phrase that is longer than passages overlap is sought in overlapping parts. */
function termsOfPhrase(words: string[], isPrefix: boolean): Term[] {
  if (words.length <= OVERLAP_WORDS) return words.length > 0 ? [{ words, isPrefix, isRequired: true }] : [];
  const first = { words: words.slice(0, OVERLAP_WORDS), isPrefix: false, isRequired: true };
  return [first, ...termsOfPhrase(words.slice(OVERLAP_WORDS / 2), isPrefix)];
}

function foldedWords(text: string): string[] {
  return Array.from(wordsIn(text), ({ folded }) => folded);
}

export function tsqueryOf({ words, isPrefix }: Term): string {
  return words.map((word) => `'${word}'`).join(' <-> ') + (isPrefix ? ':*' : '');
}

/** Any text is a query. What stands in quotes is a phrase, and so is what only punctuation divides, as in a file name. */
export function termsOf(query: string): Term[] {
  const parts = query.split(/["“”„]/).flatMap((part, index) => (index % 2 === 1 ? [part] : part.split(/\s+/)));
  const all = parts.flatMap((part) => termsOfPhrase(foldedWords(part), /[\p{L}\p{N}\p{M}]\*$/u.test(part)));
  const terms = [...new Map(all.map((term) => [tsqueryOf(term), term])).values()];
  if (terms.length > MOST_TERMS) {
    throw new WharfError('limit-exceeded', `A search takes at most ${MOST_TERMS} words and phrases. Leave some out.`);
  }
  // A line that is typed without quotes should still find its source first.
  const [whole] = terms.length > 1 ? termsOfPhrase(foldedWords(query), all.at(-1)?.isPrefix ?? false) : [];
  return whole ? [...terms, { ...whole, isRequired: false }] : terms;
}
