import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { UnreadableText } from './decode-text.js';
import { BREAK } from './value-text.js';

const setOf = (names: string): Set<string> => new Set(names.split(/\s+/));

/** TEI's markup for letters and parts of words. */
const WITHIN_WORDS = setOf(`hi emph c g m seg pc supplied unclear add subst choice corr sic reg orig expan abbr ex am
  damage restore surplus gap app lem pb cb gb anchor milestone handShift ptr`);
/** These may touch the text around them, as in <name>Goethe</name>s, but two in a row are two words. */
const WITHIN_LINES = setOf(`persName placeName orgName name rs ref term title foreign date num w q quote said mentioned
  soCalled rhyme a b i u em strong span sub sup italic bold sc emphasis`);
/** In TEI, these interrupt the running text. */
const ASIDES = setOf('note fw del rdg figDesc');
const FIRST_READINGS = setOf('sic orig abbr am');
export const TEI_ROOTS = setOf('TEI TEI.2 teiCorpus');
const HELD_CHARACTERS = 65_536;

export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

/** Sorts a document's text into what runs on, and asides, which follow later so that they split no phrase. */
class Reading {
  #running = '';
  #asides = '';
  #open: { name: string; isAside: boolean }[] = [];
  #asideDepth = 0;
  #isTei = false;
  #hasJustClosed = false;
  #joinsNext = false;

  open({ name: qualified, attributes }: SaxesTagPlain): void {
    const name = localName(qualified);
    this.#isTei ||= TEI_ROOTS.has(name) || attributes.xmlns === 'http://www.tei-c.org/ns/1.0';
    const isAlternative = FIRST_READINGS.has(name) && this.#open.at(-1)?.name === 'choice';
    const isAside = this.#isTei && (ASIDES.has(name) || isAlternative);
    if (isAside) {
      this.#asideDepth++;
      this.#asides += BREAK;
    } else if (attributes.break === 'no' && this.#asideDepth === 0) {
      this.#running = this.#running.trimEnd().replace(/[-¬\u2010\u2e17]$/, '');
      this.#joinsNext = true;
    } else if (this.#separates(name) || (this.#hasJustClosed && !this.#isWithinWords(name))) this.#separate();
    this.#open.push({ name, isAside });
    this.#hasJustClosed = false;
    // TEI's attributes describe the markup. Elsewhere they often hold the data.
    if (this.#isTei) return;
    for (const [key, value] of Object.entries(attributes))
      if (!/^(xmlns|xsi:)/.test(key)) this.#asides += BREAK + value;
  }

  close({ isSelfClosing }: SaxesTagPlain): void {
    const { name = '', isAside = false } = this.#open.pop() ?? {};
    if (isAside) this.#asideDepth--;
    else if (!isSelfClosing) {
      if (this.#separates(name)) this.#separate();
      this.#hasJustClosed = true;
    }
  }

  text(text: string): void {
    // Between alternatives there is only indentation.
    if (this.#isTei && /^(choice|subst|app)$/.test(this.#open.at(-1)?.name ?? '') && !text.trim()) return;
    this.#hasJustClosed = false;
    this.#append(text);
  }

  /** The text so far, without an end that a coming line break may yet take back. */
  take(): string {
    const cut = Math.max(0, this.#running.slice(0, -200).search(/[\ud800-\udbff]?$/));
    const taken = this.#running.slice(0, cut);
    this.#running = this.#running.slice(cut);
    return taken;
  }

  rest(): string {
    return this.#running + this.#asides;
  }

  #isWithinWords(name: string): boolean {
    return this.#isTei && WITHIN_WORDS.has(name);
  }

  #separates(name: string): boolean {
    return !this.#isWithinWords(name) && !WITHIN_LINES.has(name);
  }

  #separate(): void {
    this.#append(' ');
    if (this.#asideDepth > 0 || this.#asides.length < HELD_CHARACTERS) return;
    this.#running += this.#asides + BREAK;
    this.#asides = '';
  }

  #append(text: string): void {
    if (this.#asideDepth > 0) this.#asides += text;
    else {
      const added = this.#joinsNext ? text.trimStart() : text;
      this.#joinsNext &&= added === '';
      this.#running += added;
    }
  }
}

/** Only short entities of plain characters are taken, so that none can multiply or fetch anything. */
export function entitiesIn(doctype: string): [string, string][] {
  const character = (_: string, code: string): string => String.fromCodePoint(Math.min(Number(`0${code}`), 0x10ffff));
  return Array.from(doctype.matchAll(/<!ENTITY\s+([\w.-]+)\s+(["'])(.{0,200}?)\2/g), ([, name = '', , value = '']) => [
    name,
    value.replace(/&#(x[\da-fA-F]+|\d+);/g, character),
  ]);
}

/** The text of an XML document. What comes before a fault is given before the fault is thrown. */
export async function* xmlText(pieces: AsyncIterable<string> | Iterable<string>): AsyncGenerator<string> {
  const parser = new SaxesParser<{ xmlns: false }>({ xmlns: false });
  const reading = new Reading();
  parser.on('doctype', (doctype) => Object.assign(parser.ENTITIES, Object.fromEntries(entitiesIn(doctype))));
  parser.on('opentag', (tag) => reading.open(tag));
  parser.on('closetag', (tag) => reading.close(tag));
  parser.on('text', (text) => reading.text(text));
  parser.on('cdata', (text) => reading.text(text));
  parser.on('error', ({ message }) => {
    // The entity may be defined in an outside DTD, and a blank first line hides no text.
    if (/undefined entity|must be at the start/.test(message)) return;
    throw new UnreadableText(`It is not well-formed XML from line ${parser.line} on.`);
  });
  try {
    for await (const piece of pieces) {
      parser.write(piece);
      yield reading.take();
    }
    parser.close();
  } finally {
    yield reading.rest();
  }
}
