import { isUtf8 } from 'node:buffer';

/** A file is not what its name says. Trying again would not help. */
export class UnreadableText extends Error {}

type Decode = (bytes: Buffer) => string;

const SAMPLE_BYTES = 1024;

/** Always streams, also because some releases of Node otherwise take Windows-1252 for Latin-1. */
function decoderFor(encoding: string): Decode {
  const decoder = new TextDecoder(encoding);
  return (bytes) => decoder.decode(bytes, { stream: true });
}

function occurrences(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}

/** Decides block by block, since the first letter beyond ASCII may come late. A stray byte does not spoil UTF-8. */
function utf8OrWindows1252(): Decode {
  const legacy = decoderFor('windows-1252');
  let held: Buffer = Buffer.alloc(0);
  return (next) => {
    const bytes = Buffer.concat([held, next]);
    const cutCharacter = next.length > 0 && /[\xc2-\xf4][\x80-\xbf]{0,2}$/.exec(bytes.subarray(-3).toString('latin1'));
    const block = bytes.subarray(0, bytes.length - (cutCharacter ? cutCharacter[0].length : 0));
    held = bytes.subarray(block.length);
    const text = block.toString();
    if (isUtf8(block)) return text;
    return occurrences(text, /\ufffd/g) < occurrences(text, /[\x80-\ufffc]/g) ? text : legacy(block);
  };
}

function utf16Of(sample: Buffer): string | undefined {
  if (sample[0] === 0xff && sample[1] === 0xfe) return 'utf-16le';
  if (sample[0] === 0xfe && sample[1] === 0xff) return 'utf-16be';
  const zeros = (parity: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  if (zeros(1) > sample.length / 4) return 'utf-16le';
  return zeros(0) > sample.length / 4 ? 'utf-16be' : undefined;
}

function chooseDecoder(sample: Buffer): Decode {
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/.exec(sample.toString('latin1'))?.[1];
  // Editors save in Unicode without changing the declaration. The default reads Latin-1 and UTF-8 whatever they are called.
  const trusted = declared && !/^(utf|iso-8859-1$|windows-1252|us-ascii)/i.test(declared) ? declared : undefined;
  const encoding = utf16Of(sample) ?? trusted;
  try {
    return encoding ? decoderFor(encoding) : utf8OrWindows1252();
  } catch {
    throw new UnreadableText(`Its encoding, ${encoding}, is not supported.`);
  }
}

export function looksBinary(text: string): boolean {
  const sample = text.slice(0, SAMPLE_BYTES);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: text has next to none of these
  return occurrences(sample, /[\0-\x08\x0e-\x19]/g) > Math.max(1, sample.length / 50);
}

/** Decodes text as people save it. The first block must be large enough to tell the encoding. */
export async function* decodeText(blocks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<string> {
  let decode: Decode | undefined;
  for await (const block of blocks) {
    const isFirst = !decode;
    decode ??= chooseDecoder(block.subarray(0, SAMPLE_BYTES));
    const text = decode(block);
    if (isFirst && looksBinary(text)) throw new UnreadableText('It is not text.');
    yield isFirst ? text.replace(/^\ufeff/, '') : text;
  }
  if (decode) yield decode(Buffer.alloc(0));
}
