import { readFile, stat } from 'node:fs/promises';
import { basename, dirname, relative, sep } from 'node:path';
import { allPages } from '../../core/client/client.js';
import { decodeDocument } from '../../core/formats/document-text.js';
import { messageOf, WharfError } from '../../core/model/errors.js';
import { LIMITS } from '../../core/model/limits.js';
import { quote } from '../../core/model/paths.js';
import type { SchemaFile } from '../../core/model/schemas.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { formatBytes } from '../../core/model/units.js';
import { connect } from '../connect.js';
import { isJson, print, table } from '../output.js';
import { choiceOf } from '../references.js';
import { printEdited } from './annotations.js';

async function readSmallFile(file: string): Promise<Buffer> {
  try {
    if ((await stat(file)).size <= LIMITS.jsonBytes) return await readFile(file);
  } catch (error) {
    throw new WharfError('unreadable-file', `${quote(file)} cannot be read (${messageOf(error)}).`);
  }
  throw new WharfError(
    'limit-exceeded',
    `${quote(file)} is over the limit of ${formatBytes(LIMITS.jsonBytes)} for a request.`,
  );
}

/** A file or a pipe gets the text exactly. */
function printText(value: unknown, text: string): void {
  if (isJson() || process.stdout.isTTY) print(value, text.trimEnd().replaceAll('\t', '  ').split(/\r?\n/));
  else process.stdout.write(text);
}

export async function add(object: string, file: string, options: { name?: string; schema?: string }): Promise<void> {
  const { name = basename(file), schema } = options;
  printEdited(await (await connect()).annotations.putDocument(object, name, await readSmallFile(file), { schema }));
}

export async function get(reference: InputRequest, name: string): Promise<void> {
  const document = await (await connect()).annotations.getDocument(reference.object, name, choiceOf(reference, {}));
  printText(document, document.text);
}

export async function list(reference: InputRequest): Promise<void> {
  const { annotations } = await connect();
  const choice = choiceOf(reference, {});
  const items = await allPages((cursor) => annotations.listDocuments(reference.object, { ...choice, cursor }));
  const rows = items.map(({ name, mediaType, size, schema }) => [name, mediaType, formatBytes(size), schema ?? '-']);
  print({ items, next: null }, table(rows));
}

export async function remove(object: string, name: string): Promise<void> {
  printEdited(await (await connect()).annotations.removeDocument(object, name), 'there is no such document');
}

async function readSchemaFile(folder: string, given: string): Promise<SchemaFile> {
  const [, url, file = given] = /^(https?:\/\/.+)=([^=]+)$/.exec(given) ?? [];
  const path = url ?? relative(folder, file).replaceAll(sep, '/');
  return { path, text: decodeDocument(await readSmallFile(file), quote(file)) };
}

export async function addSchema(
  file: string,
  { name, description, include = [] }: { name: string; description?: string; include?: string[] },
): Promise<void> {
  const read = await Promise.all([file, ...include].map((given) => readSchemaFile(dirname(file), given)));
  // `--include *.xsd` names the schema itself too.
  const files = [...new Map(read.map((entry) => [entry.path, entry])).values()];
  const schema = await (await connect()).annotations.addSchema({ name, description, files });
  print(schema, [`Registered the schema ${schema.name}, for documents in ${schema.mediaType}.`]);
}

export async function getSchema(name: string, path?: string): Promise<void> {
  const schema = await (await connect()).annotations.getSchema(name);
  const file = schema.files.find((entry) => path === undefined || entry.path === path);
  if (file) return printText(schema, file.text);
  const paths = schema.files.map((entry) => entry.path).join(', ');
  throw new WharfError('not-found', `The schema ${schema.name} has no such file. It has ${paths}.`);
}

export async function listSchemas(): Promise<void> {
  const { annotations } = await connect();
  const items = await allPages((cursor) => annotations.listSchemas({ cursor, limit: 1000 }));
  print(
    { items, next: null },
    table(items.map(({ name, mediaType, description }) => [name, mediaType, description ?? ''])),
  );
}
