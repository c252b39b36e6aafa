import type { Snippet } from '../../model/search/search.js';
import type { Term } from './terms.js';
import { type Word, wordsIn } from './words.js';

const WORDS_AROUND = 8;
const WINDOW_WORDS = 16;

/** A place where a term stands, as indexes of words. */
interface Place {
  term: Term;
  first: number;
  last: number;
}

function placesOf(term: Term, words: Word[]): Place[] {
  const span = term.words.length - 1;
  const fits = (wanted: string, offset: number, found = ''): boolean =>
    term.isPrefix && offset === span ? found.startsWith(wanted) : found === wanted;
  return words.flatMap((_, first) =>
    term.words.every((wanted, offset) => fits(wanted, offset, words[first + offset]?.folded))
      ? [{ term, first, last: first + span }]
      : [],
  );
}

/** The places that lie close together and show most of the query. `places` must be in order. */
function bestWindow(places: Place[]): Place[] {
  let [best, bestWorth]: [Place[], number] = [[], 0];
  for (const [index, { first }] of places.entries()) {
    const window = places.slice(index, index + 4 * WINDOW_WORDS).filter((near) => near.first < first + WINDOW_WORDS);
    const worth = [...new Set(window.map(({ term }) => term))].reduce((sum, { words }) => sum + words.length, 0);
    if (worth > bestWorth) [best, bestWorth] = [window, worth];
  }
  return best;
}

/** The part of a passage that best shows why it matches. */
export function excerptOf(passage: string, terms: Term[]): Pick<Snippet, 'text' | 'matches'> {
  const words = [...wordsIn(passage)];
  const places = terms.flatMap((term) => placesOf(term, words)).sort((one, other) => one.first - other.first);
  const window = bestWindow(places);
  const before = (window[0]?.first ?? 0) - WORDS_AROUND;
  const after = Math.max(0, ...window.map(({ last }) => last)) + WORDS_AROUND;
  const from = before > 0 ? (words[before]?.start ?? 0) : 0;
  const to = after < words.length - 1 ? (words[after]?.end ?? 0) : passage.length;
  const matches: Snippet['matches'] = [];
  for (const { first, last } of places.filter((place) => place.first >= before && place.last <= after)) {
    const [start, end] = [(words[first]?.start ?? 0) - from, (words[last]?.end ?? 0) - from];
    const previous = matches.at(-1);
    if (previous && start <= previous.end) previous.end = Math.max(previous.end, end);
    else matches.push({ start, end });
  }
  return { text: passage.slice(from, to), matches };
}
