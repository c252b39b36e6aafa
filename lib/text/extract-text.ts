import { createReadStream } from 'node:fs';
import { decodeText, UnreadableText } from './decode-text.js';
import { pdfText } from './pdf-text.js';
import { labelledText } from './value-text.js';
import { xmlText } from './xml-text.js';

export type TextFormat = 'plain' | 'xml' | 'pdf' | 'json';

export type TextSource = { format: TextFormat } & ({ file: string } | { text: string });

function jsonText(text: string): string {
  try {
    return labelledText(JSON.parse(text.trim()));
  } catch {
    throw new UnreadableText('It is not valid JSON.');
  }
}

/** The text of a file or document, piece by piece. Throws `UnreadableText` where the content is at fault. */
export async function* extractText(source: TextSource): AsyncGenerator<string> {
  if ('text' in source) yield* source.format === 'xml' ? xmlText([source.text]) : [jsonText(source.text)];
  else if (source.format === 'pdf') yield* pdfText(source.file);
  else {
    const pieces = decodeText(createReadStream(source.file));
    yield* source.format === 'xml' ? xmlText(pieces) : pieces;
  }
}
