import { BREAK } from '../../lib/text/value-text.js';
import { wordsIn } from './words.js';

/** Passages overlap by this many words, so a phrase that is no longer lies wholly in one of them. */
export const OVERLAP_WORDS = 32;
/** A tsvector has no positions past 16,383. Far fewer keep matching and snippets cheap. */
const MOST_WORDS = 1000;
/** It also keeps only so many positions for one word. */
const MOST_REPEATS = 255;
const LONGEST_GAP = 40;

export interface Passage {
  text: string;
  /** A tsvector's literal. */
  words: string;
}

interface Token {
  folded: string;
  /** The word as written, after the gap that leads to it. */
  written: string;
  followsBreak: boolean;
}

/** What stands between two words, short and fit for PostgreSQL. */
function tidy(gap: string): string {
  if (gap === ' ') return gap;
  const spaced = gap.replace(/[\s\p{Cc}]+/gu, ' ').replace(/ ?\uffff[ \uffff]*/g, BREAK);
  if (spaced.length <= LONGEST_GAP) return spaced.toWellFormed();
  return `${spaced.slice(0, LONGEST_GAP / 2)}${spaced.includes(BREAK) ? BREAK : ' … '}`.toWellFormed();
}

/** Cuts a stream of text into overlapping passages, holding no more than one of them. */
export class PassageCutter {
  #tokens: Token[] = [];
  #repeats = new Map<string, number>();
  /** The text after the last token. It may end in an unfinished word. */
  #unread = '';

  *write(piece: string, isLast = false): Generator<Passage> {
    const text = this.#unread + piece;
    let [read, unfinished] = [0, ''];
    for (const { folded, start, end } of wordsIn(text)) {
      if (end === text.length && !isLast) {
        unfinished = text.slice(start);
        break;
      }
      if (this.#tokens.length === MOST_WORDS || this.#repeats.get(folded) === MOST_REPEATS) yield this.#cut();
      const gap = tidy(text.slice(read, start));
      this.#add({ folded, written: gap + text.slice(start, end), followsBreak: gap.includes(BREAK) });
      read = end;
    }
    this.#unread = tidy(text.slice(read, text.length - unfinished.length)) + unfinished;
    if (isLast && this.#tokens.length > 0) yield this.#cut(this.#unread);
  }

  #add(token: Token): void {
    this.#tokens.push(token);
    this.#repeats.set(token.folded, (this.#repeats.get(token.folded) ?? 0) + 1);
  }

  #cut(ending = ''): Passage {
    const tokens = this.#tokens;
    let position = 0;
    const words = tokens.map(({ folded, followsBreak }) => {
      position += followsBreak ? 2 : 1;
      return `'${folded}':${position}`;
    });
    const text = tokens.map(({ written }) => written).join('') + ending;
    this.#tokens = [];
    this.#repeats.clear();
    for (const token of tokens.slice(-OVERLAP_WORDS)) this.#add(token);
    return {
      text: text
        .replace(/^\uffff|\uffff$/g, '')
        .replaceAll(BREAK, ' | ')
        .trim(),
      words: words.join(' '),
    };
  }
}

/** Most file names: single marks between runs of ASCII letters and digits, and too short to meet any limit. */
const PLAIN = /^(?=.{1,200}$)[a-z0-9]+(?:[-_./ ][a-z0-9]+)*$/i;

export function passagesOf(text: string): Passage[] {
  if (PLAIN.test(text)) {
    const words = text.toLowerCase().split(/[-_./ ]/);
    return [{ text, words: words.map((word, index) => `'${word}':${index + 1}`).join(' ') }];
  }
  return [...new PassageCutter().write(text, true)];
}
