import { readFile, stat } from 'node:fs/promises';
import { basename, dirname, relative, sep } from 'node:path';
import type { Command } from 'commander';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { decodeDocument } from '../../../model/objects/document-text.js';
import type { SchemaFile } from '../../../model/objects/schemas.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { isJson, print } from '../../output.js';
import { printEdited, printList } from '../../printing.js';
import { choiceOf, collect } from '../../references.js';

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

async function readSchemaFile(folder: string, given: string): Promise<SchemaFile> {
  const [, url, file = given] = /^(https?:\/\/.+)=([^=]+)$/.exec(given) ?? [];
  const path = url ?? relative(folder, file).replaceAll(sep, '/');
  return { path, text: decodeDocument(await readSmallFile(file), quote(file)) };
}

export function declare(wharf: Command): void {
  const document = wharf.command('document').description('keep JSON or XML metadata with an object');
  document
    .command('add <object> <file>')
    .description('add a document, or replace the one of that name')
    .option('--name <name>', "its name (default: the file's)")
    .option('--schema <name>', 'the registered schema that it must be valid in')
    .action(async (object: string, file: string, options: { name?: string; schema?: string }) => {
      const { name = basename(file), schema } = options;
      printEdited(await connect().annotations.putDocument(object, name, await readSmallFile(file), { schema }));
    });
  takesReference(document.command('get'))
    .argument('<name>')
    .description('print a document')
    .action(async (reference: InputRequest, name: string) => {
      const document = await connect().annotations.getDocument(reference.object, name, choiceOf(reference));
      printText(document, document.text);
    });
  takesReference(document.command('list'))
    .description("list an object's documents")
    .action((reference: InputRequest) =>
      printList(
        ({ annotations }, cursor) => annotations.listDocuments(reference.object, { ...choiceOf(reference), cursor }),
        ({ name, mediaType, size, schema }) => [name, mediaType, formatBytes(size), schema ?? '-'],
      ),
    );
  document
    .command('remove <object> <name>')
    .description('remove a document')
    .action(async (object: string, name: string) => {
      printEdited(await connect().annotations.removeDocument(object, name), 'there is no such document');
    });

  const schema = wharf.command('schema').description('register and list schemas for documents');
  schema
    .command('add <file>')
    .description('register a JSON Schema or an XSD, which then never changes')
    .requiredOption('--name <name>', 'its name')
    .option('--description <text>', 'what it describes')
    .option('--include <file...>', 'the files that it refers to; URL=FILE for one that it names by a URL', collect)
    .action(
      async (
        file: string,
        { name, description, include = [] }: { name: string; description?: string; include?: string[] },
      ) => {
        const read = await Promise.all([file, ...include].map((given) => readSchemaFile(dirname(file), given)));
        // `--include *.xsd` names the schema itself too.
        const files = [...new Map(read.map((entry) => [entry.path, entry])).values()];
        const schema = await connect().annotations.addSchema({ name, description, files });
        print(schema, [`Registered the schema ${schema.name}, for documents in ${schema.mediaType}.`]);
      },
    );
  schema
    .command('get <name> [path]')
    .description('print a schema, or a file that it refers to')
    .action(async (name: string, path?: string) => {
      const schema = await connect().annotations.getSchema(name);
      const file = schema.files.find((entry) => path === undefined || entry.path === path);
      if (file) return printText(schema, file.text);
      const paths = schema.files.map((entry) => entry.path).join(', ');
      throw new WharfError('not-found', `The schema ${schema.name} has no such file. It has ${paths}.`);
    });
  schema
    .command('list')
    .description('list the schemas')
    .action(() =>
      printList(
        ({ annotations }, cursor) => annotations.listSchemas({ cursor, limit: 1000 }),
        ({ name, mediaType, description }) => [name, mediaType, description ?? ''],
      ),
    );
}
