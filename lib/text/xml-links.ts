import { decodeStrictly, markedEncoding } from './encodings.js';

// Rewrites the links in an XML file, and leaves every other byte as it is.

import iconv from 'iconv-lite';

const MARKUP = /<!--[\s\S]*?-->|<!\[CDATA\[[\s\S]*?\]\]>|<(?:\?xml-|[^!?/\s<>])(?:[^<>"']|"[^"]*"|'[^']*')*>/g;
const ATTRIBUTE = /(\s[\w:.-]+\s*=\s*)("[^"]*"|'[^']*')/g;
/** The attributes that hold addresses in TEI, XLink, XInclude and XHTML. */
const HOLDS_LINKS =
  /^\s(\w+:)?(href|src|url|target|facs|ref|corresp|source|sameAs|copyOf|next|prev|ana|who|wit|resp|rendition|scheme)\s*=/;
const PREDEFINED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export interface RelativeLink {
  /** Decoded, and as seen from the file. */
  path: string;
  /** Its query and fragment, as they are written. */
  rest: string;
}

function parseLink(written: string, decode: (text: string) => string): RelativeLink | undefined {
  const [, path, rest = ''] = /^((?:&#?\w+;|[^?#])+)([\s\S]*)$/.exec(written) ?? [];
  if (!path || /^([a-z][\w+.-]*:|\/)/i.test(path)) return undefined;
  const plain = decode(path).replace(/&(#x?)?(\w+);/g, (whole, mark, name) =>
    mark
      ? String.fromCodePoint(Math.min(Number.parseInt(name, mark === '#' ? 10 : 16) || 0, 0x10ffff))
      : (PREDEFINED[name] ?? whole),
  );
  try {
    return { path: decodeURIComponent(plain), rest };
  } catch {
    return { path: plain, rest };
  }
}

/** `addressOf` gives a link's new address, or undefined to leave it. Undefined for a file whose links are not relative to it. */
export async function rewriteLinks(
  bytes: Buffer,
  addressOf: (link: RelativeLink, isWhole: boolean) => Promise<string | undefined>,
): Promise<Buffer | undefined> {
  const wide = markedEncoding(bytes)?.match(/^utf-16..$/)?.[0];
  // Latin-1 maps each byte to one character and back.
  const text = wide ? iconv.decode(bytes, wide, { stripBOM: false }) : bytes.toString('latin1');
  if (/\sxml:base\s*=/.test(text)) return undefined;
  const declared = /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/.exec(text)?.[1];
  const decode = (piece: string): string => {
    const raw = Buffer.from(piece, 'latin1');
    return wide ? piece : (decodeStrictly(raw, 'utf-8') ?? decodeStrictly(raw, declared ?? 'windows-1252') ?? piece);
  };

  async function rewritten(written: string, isWhole: boolean): Promise<string | undefined> {
    const link = parseLink(written, decode);
    const address = link && (await addressOf(link, isWhole));
    return address && address.replaceAll("'", '%27').replaceAll('&', '&amp;') + link.rest;
  }

  /** TEI separates several links by spaces, and people also write a file's name with its spaces. */
  async function rewrittenValue(value: string): Promise<string> {
    const whole = /\s/.test(value) && (await rewritten(value, true));
    if (whole) return whole;
    const pieces = value.split(/([ \t\r\n]+)/);
    for (const [index, piece] of pieces.entries())
      if (index % 2 === 0) pieces[index] = (await rewritten(piece, false)) ?? piece;
    return pieces.join('');
  }

  let [result, copied] = ['', 0];
  for (const tag of text.matchAll(MARKUP)) {
    if (tag[0].startsWith('<!')) continue;
    for (const { 1: start = '', 2: quoted = '', index } of tag[0].matchAll(ATTRIBUTE)) {
      if (!HOLDS_LINKS.test(start)) continue;
      const at = tag.index + index + start.length + 1;
      result += text.slice(copied, at) + (await rewrittenValue(quoted.slice(1, -1)));
      copied = at + quoted.length - 2;
    }
  }
  result += text.slice(copied);
  return wide ? iconv.encode(result, wide) : Buffer.from(result, 'latin1');
}
