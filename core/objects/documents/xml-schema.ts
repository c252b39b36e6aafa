import { SaxesParser } from 'saxes';
import { memoryPages, validateXML } from 'xmllint-wasm';
import { messageOf } from '../../../lib/errors.js';
import type { SchemaFile } from '../../../model/objects/schemas.js';

const DOCUMENT = '.document';
const REPORT_LINE = /^\.document:(\d+): (?:.*?Schemas validity error : )?/;

/** Throws unless the schema compiles. xmllint has no sockets, and sees only a file system in memory with these files. */
async function xmllint(text: string, files: SchemaFile[]): Promise<{ valid: boolean; report: string[] }> {
  // The prefix keeps a name from being read as an option.
  const [schema = [], ...preload] = files.map((file) => ({ fileName: `./${file.path}`, contents: file.text }));
  const { valid, rawOutput } = await validateXML({
    xml: { fileName: DOCUMENT, contents: text },
    schema,
    preload,
    disableFileNameValidation: true,
    maxMemoryPages: 256 * memoryPages.MiB,
  }).catch((error) => ({ valid: undefined, rawOutput: messageOf(error) }));
  // A missing import is only a warning to xmllint, which would then check less than the schema asks.
  const missing = /failed to load external entity "(.*)"/.exec(rawOutput)?.[1];
  if (missing) throw new Error(`it refers to ${missing}, which is not among its files`);
  const report = rawOutput.trim().split('\n');
  if (valid === undefined) throw new Error(report.slice(0, 3).join('; '));
  return { valid, report };
}

export async function compileXmlSchema(files: SchemaFile[]): Promise<void> {
  await xmllint('<any/>', files);
}

export async function xmlProblems(text: string, files?: SchemaFile[]): Promise<string[]> {
  if (/<!ENTITY\s/.test(text.slice(0, text.search(/<[^?!]/))))
    return ['it declares entities, which are not supported. Write their text out'];
  new SaxesParser({ xmlns: true }).write(text).close();
  if (!files) return [];
  const { valid, report } = await xmllint(text, files);
  if (valid) return [];
  const located = report.filter((line) => REPORT_LINE.test(line));
  return located.length > 0 ? located.map((line) => line.replace(REPORT_LINE, 'line $1: ')) : report;
}
