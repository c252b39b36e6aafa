// What a workflow tells of itself in Temporal.
import type { State } from './phases.js';

/** All are Keywords, of which a cluster on SQL has ten for a namespace. */
export const SEARCH_ATTRIBUTES = {
  kind: 'WharfKind',
  phase: 'WharfPhase',
  state: 'WharfState',
  waitsFor: 'WharfWaitsFor',
  object: 'WharfObject',
  user: 'WharfUser',
  app: 'WharfApp',
  task: 'WharfTask',
  pipeline: 'WharfPipeline',
} as const;

type Fact = keyof typeof SEARCH_ATTRIBUTES;

/** Null where a workflow has no such fact, or has it no longer. */
export type Facts = Partial<Record<Fact, string | null>> & { state?: State };

export interface Shown extends Facts {
  progress?: string | null;
  fault?: string | null;
  /** The addresses of pages, by the words that lead to them. */
  links?: Record<string, string>;
  /** Whether the namespace has the search attributes. */
  isSearchable?: boolean;
}

/** A cluster on SQL has room for 255. */
const LONGEST_KEYWORD = 200;
const LONGEST_SUMMARY = 80;
/** With the colons that would make a link of a bare address. */
const MARKUP = /[\\`*_[\]<>&~|]|:(?=\/\/)|(?<=mailto):/gi;

function shortened(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most - 1)}…`.toWellFormed() : text;
}

export function asKeyword(text: string): string {
  return shortened(text, LONGEST_KEYWORD);
}

/** Those that are given, in the form of Temporal's typed search attributes. */
export function attributesOf(facts: Facts) {
  const given = (Object.keys(SEARCH_ATTRIBUTES) as Fact[]).filter((fact) => facts[fact] !== undefined);
  return given.map((fact) => ({
    key: { name: SEARCH_ATTRIBUTES[fact], type: 'KEYWORD' as const },
    value: facts[fact] ? asKeyword(facts[fact]) : null,
  }));
}

/** Those that a workflow is started with. */
export function firstAttributesOf(facts: Facts) {
  return attributesOf(facts).flatMap(({ key, value }) => (value === null ? [] : [{ key, value }]));
}

/** Temporal's UI reads summaries and details as Markdown, and users' text is to stay text there. */
export function asMarkdownText(text: string, most = LONGEST_SUMMARY): string {
  return shortened(text, most).replace(/\s+/g, ' ').replace(MARKUP, '\\$&');
}

export function detailsOf({ phase, state, waitsFor, progress, fault, links = {} }: Shown): string {
  const text = (words: string): string => asMarkdownText(words, 500);
  const paragraphs = [
    state && `**${state}**${phase ? ` in ${phase}` : ''}`,
    waitsFor && `It waits for ${text(waitsFor)}.`,
    progress && `Progress: ${text(progress)}`,
    fault && `Fault: ${text(fault)}`,
    Object.entries(links)
      .map(([words, url]) => `[${words}](<${url}>)`)
      .join(' · '),
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}
