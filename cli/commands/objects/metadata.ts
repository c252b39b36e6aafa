import { createReadStream } from 'node:fs';
import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { isJson, print, say } from '../../output.js';
import { choiceOf, collect, collectSetting, parseNumber, parseReference } from '../../references.js';

const IF_REVISION = ['--if-revision <n>', 'refuse if the object is no longer at this revision', parseRevision] as const;

function parseRevision(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number from 0.');
}

type Precondition = { ifRevision?: number };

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

export function declare(wharf: Command): void {
  wharf
    .command('edit <object>')
    .description("edit an object's descriptive metadata")
    .option('--title <text>', 'the title')
    .option('--creator <name>', 'a creator; repeatable; replaces all creators', collect)
    .option('--description <text>', 'what the data is')
    .option('--keyword <word>', 'a keyword; repeatable; replaces all keywords', collect)
    .option('--license <spdx>', 'the licence, such as CC-BY-4.0')
    .option(
      '--set <field=json>',
      'set any field, such as language=de or \'sizes=["3 pages"]\'; repeatable',
      collectSetting,
    )
    .option('--unset <field>', 'remove a field; repeatable', collect)
    .option(...IF_REVISION)
    .action(async (object: string, options: EditOptions) => {
      const patch = patchOf(options);
      printRevised(await connect().metadata.edit(object, patch, options));
    });

  const metadata = wharf.command('metadata').description('import and export DataCite records, and export Croissant');
  metadata
    .command('import <object> <file>')
    .description("replace an object's descriptive metadata with DataCite XML or JSON; - reads standard input")
    .option(...IF_REVISION)
    .action(async (object: string, file: string, options: Precondition) => {
      const record = await readRecord(file);
      const revised = await connect().metadata.importDataCite(object, record, options);
      printRevised(revised);
      if (!revised.metadata.license)
        say('The record names no licence by its SPDX identifier, so the object now has none.');
    });
  metadata
    .command('export')
    .description("print an object's descriptive metadata as a DataCite 4.7 record, or with its files as Croissant")
    .addArgument(new Argument('<object>', 'ID, ID@VERSION or ID:vSNAPSHOT').argParser(parseReference))
    .option('--version <n>', 'the version (default: the newest revision)', parseNumber)
    .addOption(
      new Option('--format <format>', 'what to print (default: xml, or json with --json)').choices([
        'xml',
        'json',
        'croissant',
      ]),
    )
    .action(async (reference: InputRequest, options: { version?: number; format?: 'xml' | 'json' | 'croissant' }) => {
      const format = options.format ?? (isJson() ? 'json' : 'xml');
      if (format === 'croissant') {
        const croissant = JSON.parse(
          await connect().metadata.exportCroissant(reference.object, choiceOf(reference, options)),
        );
        return print(croissant, JSON.stringify(croissant, null, 2).split('\n'));
      }
      const record = await connect().metadata.exportDataCite(reference.object, {
        ...choiceOf(reference, options),
        format,
      });
      print(format === 'json' ? JSON.parse(record) : { xml: record }, record.trimEnd().split('\n'));
    });
}
