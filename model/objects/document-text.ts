import { decodeMarkup } from '../../lib/text/encodings.js';
import type { DocumentMediaType } from './annotations.js';

const DECLARED_ENCODING = /^(<\?xml\s[^>]{0,100}?encoding\s*=\s*["'])([\w.:-]+)/;

/** JSON or XML as it is kept: ready to be written as UTF-8, with a declaration, if any, that says so. */
export function asUtf8Text(text: string): string {
  return text
    .replace(/^\s+(?=<\?xml\s)|^\ufeff/, '')
    .replace(DECLARED_ENCODING, (whole, start, name) => (/^utf-8$/i.test(name) ? whole : `${start}UTF-8`));
}

/** Reads JSON or XML in the encoding that its first bytes or its declaration show. */
export function decodeDocument(bytes: Buffer, subject: string): string {
  return asUtf8Text(decodeMarkup(bytes, subject));
}

export function mediaTypeOfDocument(text: string): DocumentMediaType {
  return text.trimStart().startsWith('<') ? 'application/xml' : 'application/json';
}
