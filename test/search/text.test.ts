import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OVERLAP_WORDS, PassageCutter, passagesOf } from '../../core/search/passages.js';
import { termsOf, tsqueryOf } from '../../core/search/terms.js';
import { wordsIn } from '../../core/search/words.js';
import { decodeText } from '../../lib/text/decode-text.js';
import { xmlText } from '../../lib/text/xml-text.js';

const seeded = { seed: 4, numRuns: 100 };
const folded = (text) => Array.from(wordsIn(text), (word) => word.folded).join(' ');

async function joined(pieces) {
  let text = '';
  for await (const piece of pieces) text += piece;
  return text;
}

test.for([
  ['Mädchen MÄDCHEN Ma\u0308dchen Ma\u0364dchen', 'madchen madchen madchen madchen'],
  ['Straße STRAẞE Straſſe', 'strasse strasse strasse'],
  ['ﬁnden Œuvre Łódź İzmir Søren', 'finden oeuvre lodz izmir soren'],
  ['ΟΔΌΣ οδος', 'οδοσ οδοσ'],
  ['Sil\u00adbe ist’s ist\u02bcs', 'silbe ist s ist s'],
  ['raw/sub-01_task.v2.csv', 'raw sub 01 task v2 csv'],
  ['研究data。', '研 究 data'],
  ['किताब', 'किताब'],
])('folds %s', ([text, words]) => {
  expect(folded(text)).toBe(words);
});

test('makes a well-formed tsquery of any text', () => {
  const word = String.raw`'[\p{L}\p{N}\p{M}]+'`;
  const form = new RegExp(`^${word}( <-> ${word})*(:\\*)?$`, 'u');
  const text = fc.string({
    unit: fc.oneof(fc.string({ unit: 'binary', maxLength: 1 }), fc.constantFrom(...`a"'\\*&: `)),
  });
  fc.assert(
    fc.property(text, (query) => termsOf(query).every((term) => form.test(tsqueryOf(term)))),
    { ...seeded, numRuns: 2000 },
  );
});

describe('passages', () => {
  const words = fc.array(fc.constantFrom('0', '0', '0', 'ä', 'Wort', 'x1'), { maxLength: 2500, size: 'max' });

  test('hold every phrase whole, and no word more often than a tsvector can', () => {
    const property = (list, at) => {
      const passages = passagesOf(list.map((word, index) => (index % 7 ? word : `n${index}`)).join(', '));
      const whole = folded(list.map((word, index) => (index % 7 ? word : `n${index}`)).join(' ')).split(' ');
      const phrase = whole.slice(at % whole.length).slice(0, OVERLAP_WORDS);
      expect(list.length === 0 || passages.some(({ text }) => folded(text).includes(phrase.join(' ')))).toBe(true);
      for (const passage of passages) expect(passage.words.split("'0'").length - 1).toBeLessThanOrEqual(255);
    };
    fc.assert(fc.property(words, fc.nat(), property), { ...seeded, numRuns: 40 });
  });

  test('are the same however the text arrives', () => {
    const pieces = fc.array(fc.constantFrom('a', 'Bü', '\u0308', ' ', '\n', ',', '研', 'ß'), {
      maxLength: 60,
      size: 'max',
    });
    const property = (list) => {
      const cutter = new PassageCutter();
      const streamed = [...list.flatMap((piece) => [...cutter.write(piece)]), ...cutter.write('', true)];
      expect(streamed).toEqual(passagesOf(list.join('')));
    };
    fc.assert(fc.property(pieces, property), seeded);
  });

  test('stay small for endless words and gaps', () => {
    const passages = passagesOf(`${'x'.repeat(300_000)}${'-'.repeat(300_000)}\0\ud800 end`);
    for (const { text } of passages) expect(text.length).toBeLessThan(60_000);
    expect(passages.at(-1).text).toMatch(/-+ … end$/);
  });
});

describe('encodings', () => {
  const text = 'Größe: 5 €, „daß“ Œuvre';
  const utf16 = Buffer.from(text, 'utf16le');
  test.for([
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE with a BOM', Buffer.concat([Buffer.of(0xff, 0xfe), utf16])],
    ['UTF-16BE with a BOM', Buffer.concat([Buffer.of(0xff, 0xfe), utf16]).swap16()],
    ['UTF-16 without one', utf16],
    ['Windows-1252', Buffer.from('Gr\xf6\xdfe: 5 \x80, \x84da\xdf\x93 \x8cuvre', 'latin1')],
  ])('reads %s', async ([, bytes]) => {
    expect(await joined(decodeText([bytes]))).toBe(text);
  });

  test('reads UTF-8 that is cut anywhere', async () => {
    const bytes = Buffer.from(`${text} 𝔄`);
    for (let cut = 1; cut < bytes.length; cut++)
      expect(await joined(decodeText([bytes.subarray(0, cut), bytes.subarray(cut)]))).toBe(`${text} 𝔄`);
  });

  test('follows an XML declaration', async () => {
    const bytes = Buffer.from('<?xml version="1.0" encoding="ISO-8859-2"?><a>\xa3\xf3d\xbc</a>', 'latin1');
    expect(await joined(decodeText([bytes]))).toContain('Łódź');
  });
});

test.for([
  ['<TEI><l>Ein <hi>W</hi>ort<pb/>spiel</l><l>dazu</l></TEI>', 'ein wortspiel dazu'],
  ['<TEI><p>Wör-\n  <lb break="no"/> ter<lb/>buch</p></TEI>', 'worter buch'],
  ['<TEI><l>eins<note>Fußnote</note> zwei</l><l>drei</l></TEI>', 'eins zwei drei fussnote'],
  ['<TEI><p>ein <choice> <sic>Feler</sic> <corr>Fehler</corr> </choice> hier</p></TEI>', 'ein fehler hier feler'],
  ['<TEI><p><name>Ada</name><name>Bo</name>s</p></TEI>', 'ada bos'],
  ['<r><a>x</a><b>y</b><c unit="kelvin"><![CDATA[z]]></c></r>', 'x y z kelvin'],
  ['<!DOCTYPE r [<!ENTITY uuml "&#252;">]><r>f&uuml;r &amp; w&#xe4;r</r>', 'fur war'],
])('takes the text of %s', async ([xml, words]) => {
  expect(folded(await joined(xmlText([xml])))).toBe(words);
  expect(folded(await joined(xmlText([...xml])))).toBe(words);
});

test('cuts a plain name as it cuts any text', () => {
  const names = fc.string({ unit: fc.constantFrom(...'aZ0aZ0aZ0-_./ '), maxLength: 12 });
  const cutAlike = (name) => expect(passagesOf(name)).toEqual([...new PassageCutter().write(name, true)]);
  fc.assert(
    fc.property(names, (name) => void cutAlike(name)),
    { ...seeded, numRuns: 2000 },
  );
});
