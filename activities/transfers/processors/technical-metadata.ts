import { isAscii } from 'node:buffer';
import { fileTypeFromBuffer } from 'file-type';
import { SaxesParser } from 'saxes';
import { decodeText, looksBinary, UnreadableText } from '../../../lib/text/decode-text.js';
import { markedEncoding } from '../../../lib/text/encodings.js';
import { columnsOf } from '../../../lib/text/table.js';
import { Attributes } from '../../../model/people/attributes.js';
import type { Deposit, DepositedFile } from '../../../model/transfers/processors.js';
import { isImage, withImage } from './images.js';

const SAMPLE_BYTES = 64 * 1024;
/** What content alone shows of the many formats that are built on these. A name says more. */
const CONTAINERS = /^application\/(xml|zip|gzip|x-cfb)$/;
const TABLES = /^text\/(csv|tab-separated-values)$/;

/** Undefined for what is not text. */
async function encodingOf(file: DepositedFile, sample: Buffer): Promise<string | undefined> {
  const marked = markedEncoding(sample);
  const text = new TextDecoder(marked ?? 'latin1').decode(sample);
  if (sample.length === 0 || looksBinary(text)) return undefined;
  if (marked) return marked.toUpperCase();
  const decoder = new TextDecoder('utf-8', { fatal: true });
  let onlyAscii = true;
  for await (const chunk of file.bytes()) {
    onlyAscii &&= isAscii(chunk);
    try {
      if (!onlyAscii) decoder.decode(chunk, { stream: true });
    } catch {
      return 'unknown 8-bit';
    }
  }
  return onlyAscii ? 'US-ASCII' : 'UTF-8';
}

/** Where it first breaks a rule of XML, if it does. */
async function xmlProblemOf(file: DepositedFile): Promise<string | undefined> {
  const parser = new SaxesParser({ xmlns: true });
  let [hasDoctype, problem] = [false, ''];
  parser.on('doctype', () => {
    hasDoctype = true;
  });
  parser.on('error', ({ message }) => {
    // A DTD may define the entity.
    if (!(hasDoctype && /undefined entity/.test(message))) problem ||= message;
  });
  try {
    for await (const text of decodeText(file.bytes() as AsyncIterable<Buffer>)) {
      if (problem) return problem;
      parser.write(text);
    }
  } catch (error) {
    if (error instanceof UnreadableText) return error.message;
    throw error;
  }
  parser.close();
  return problem || undefined;
}

function fitting(text: string | undefined): string | null {
  return Attributes.safeParse({ text: text?.replace(/\p{Cc}/gu, ' ') }).data?.text ?? null;
}

async function describe(deposit: Deposit, file: DepositedFile): Promise<Record<string, string | null>> {
  const sample = Buffer.from(await file.start(SAMPLE_BYTES));
  const recognised = (await fileTypeFromBuffer(sample).catch(() => undefined))?.mime;
  // Text can start like a format with a short signature, and some formats start like text.
  const isText = !recognised || recognised === 'application/xml' || /^text\//.test(file.mediaType ?? '');
  const encoding = isText ? await encodingOf(file, sample) : undefined;
  const byContent = encoding && recognised !== 'application/xml' ? 'text/plain' : recognised;
  const nameSaysMore =
    file.mediaType && (encoding ? !/^text\/plain$/.test(file.mediaType) : CONTAINERS.test(byContent ?? ''));
  const mediaType = (nameSaysMore ? file.mediaType : byContent) ?? file.mediaType;
  if (mediaType && mediaType !== file.mediaType) await deposit.setMediaType(file.path, mediaType);

  const image = isImage({ mediaType }) ? await withImage(deposit, file, (opened) => opened.metadata()) : undefined;
  const isXml = /[/+]xml$/.test(mediaType ?? '');
  const xmlProblem = isXml ? await xmlProblemOf(file) : undefined;
  const columns = encoding && TABLES.test(mediaType ?? '') ? columnsOf(sample) : undefined;
  // Null clears what was found in an earlier file of this path.
  return {
    'content.type': byContent ?? 'application/octet-stream',
    'text.encoding': encoding ?? null,
    'image.width': image?.width.toString() ?? null,
    'image.height': image?.height.toString() ?? null,
    'xml.wellFormed': isXml ? String(!xmlProblem) : null,
    'xml.problem': fitting(xmlProblem),
    'table.columnCount': columns?.length.toString() ?? null,
    'table.columns': fitting(columns?.join(', ')),
  };
}

export default async function technicalMetadata(deposit: Deposit): Promise<void> {
  for await (const file of deposit.files()) await deposit.setAttributes(await describe(deposit, file), file.path);
}
