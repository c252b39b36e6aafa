// Runs on a thread of its own, which is ended if it takes too long.
import type { MessagePort } from 'node:worker_threads';
import { messageOf } from '../../../lib/errors.js';
import type { DocumentMediaType } from '../../../model/objects/annotations.js';
import type { SchemaFile } from '../../../model/objects/schemas.js';
import { compileJsonSchema, jsonProblems } from './json-schema.js';
import { compileXmlSchema, xmlProblems } from './xml-schema.js';

/** A schema alone is compiled, and a document alone is parsed. */
export type Check = { mediaType: DocumentMediaType } & (
  | { files: SchemaFile[]; text?: undefined }
  | { files?: SchemaFile[]; text: string }
);

const SHOWN_PROBLEMS = 10;

async function problemsOf({ mediaType, files, text }: Check): Promise<string[]> {
  const isXml = mediaType === 'application/xml';
  if (text !== undefined) return (isXml ? xmlProblems : jsonProblems)(text, files);
  await (isXml ? compileXmlSchema : compileJsonSchema)(files);
  return [];
}

export default async function check({ started, ...job }: Check & { started: MessagePort }): Promise<string[]> {
  started.postMessage(null);
  const problems = await problemsOf(job).catch((error) => [messageOf(error)]);
  const shown = problems.slice(0, SHOWN_PROBLEMS).map((line) => line.slice(0, 500).toWellFormed().replace(/\.$/, ''));
  return problems.length > shown.length ? [...shown, `and ${problems.length - shown.length} more`] : shown;
}
