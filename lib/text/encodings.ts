import { WharfError } from '../errors.js';
import { quote } from '../paths.js';

/** The Unicode encoding that a byte-order mark shows, or the zero half of a first character. */
export function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : undefined;
}

/** Undefined where the bytes are not in that encoding, or there is no such encoding. */
export function decodeStrictly(bytes: Uint8Array, encoding = markedEncoding(bytes) ?? 'utf-8'): string | undefined {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Without `stream`, some versions of Node read Windows-1252 as ISO 8859-1, and lose the euro sign and quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/** Reads JSON or XML. `charset` is the encoding that the sender names, if any. */
export function decodeMarkup(bytes: Buffer, subject: string, charset?: string): string {
  const declared =
    charset ?? /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/.exec(bytes.toString('latin1', 0, 200))?.[1];
  // A file that was saved again as UTF-8 often still declares UTF-16.
  const encoding = markedEncoding(bytes) ?? (!declared || /^utf-?16/i.test(declared) ? 'utf-8' : declared);
  const text = decodeStrictly(bytes, encoding);
  if (text !== undefined) return text;
  const isXml = /^\s*</.test(bytes.toString('latin1', 0, 200));
  const advice = `Save it as UTF-8${isXml ? ', or name its encoding in the XML declaration' : ''}.`;
  throw new WharfError('invalid-metadata', `${subject} cannot be read as ${quote(encoding)}. ${advice}`);
}
