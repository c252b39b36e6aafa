import { createReadStream } from 'node:fs';
import { InvalidArgumentError } from 'commander';
import type { Precondition } from '../../core/client/parts/common.js';
import type { ExportOptions } from '../../core/client/parts/metadata.js';
import { messageOf, WharfError } from '../../core/model/errors.js';
import { LIMITS } from '../../core/model/limits.js';
import type { DigitalObject } from '../../core/model/objects.js';
import { quote } from '../../core/model/paths.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { connect } from '../connect.js';
import { isJson, print, say } from '../output.js';
import { choiceOf } from '../references.js';

interface EditOptions extends Precondition {
  title?: string;
  creator?: string[];
  description?: string;
  keyword?: string[];
  license?: string;
  set?: Record<string, string>;
  unset?: string[];
}

/** Text needs no quotes. The year is the only field that is a number, so version=1.10 stays as it was typed. */
function parseValue(field: string, text: string): unknown {
  if (field === 'publicationYear' && /^\d+$/.test(text)) return Number(text);
  if (!/^\s*([[{"]|null$)/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`The value of ${field} is not valid JSON: ${messageOf(error)}.`);
  }
}

function patchOf(options: EditOptions): Record<string, unknown> {
  const { title, creator: creators, description, keyword: keywords, license, set = {}, unset = [] } = options;
  const changes = [
    ...Object.entries({ title, creators, description, keywords, license }).filter(([, value]) => value !== undefined),
    ...Object.entries(set).map(([field, text]) => [field, parseValue(field, text)] as const),
    ...unset.map((field) => [field, null] as const),
  ];
  if (changes.length === 0) throw new InvalidArgumentError('Say what to change, for example with --title or --set.');
  const repeated = changes.find(([field], index) => changes.findIndex(([other]) => other === field) < index);
  if (repeated) throw new InvalidArgumentError(`The field ${repeated[0]} is given twice. Give it once.`);
  return Object.fromEntries(changes);
}

function printRevised(object: DigitalObject): void {
  print(object, [`Object ${object.id}, ${quote(object.title)}, is at revision ${object.revision}.`]);
}

export async function edit(object: string, options: EditOptions): Promise<void> {
  const patch = patchOf(options);
  printRevised(await (await connect()).metadata.edit(object, patch, options));
}

/** Stops once it has more than the server takes, which then names the limit. */
async function readRecord(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > LIMITS.jsonBytes) break;
    }
  } catch (error) {
    throw new WharfError('unreadable-file', `${quote(file)} cannot be read: ${messageOf(error)}.`);
  }
  return Buffer.concat(chunks);
}

export async function importRecord(object: string, file: string, options: Precondition): Promise<void> {
  const record = await readRecord(file);
  const revised = await (await connect()).metadata.importDataCite(object, record, options);
  printRevised(revised);
  if (!revised.metadata.license) say('The record names no licence by its SPDX identifier, so the object now has none.');
}

export async function exportRecord(reference: InputRequest, options: ExportOptions): Promise<void> {
  const format = options.format ?? (isJson() ? 'json' : 'xml');
  const record = await (await connect()).metadata.exportDataCite(reference.object, {
    ...choiceOf(reference, options),
    format,
  });
  print(format === 'json' ? JSON.parse(record) : { xml: record }, record.trimEnd().split('\n'));
}
