import type { Command } from 'commander';
import { countOf, formatBytes } from '../../../lib/quantities.js';
import type { DigitalObject, Snapshot, TreeChoice } from '../../../model/objects/objects.js';
import type { FileEntry, FolderEntry } from '../../../model/objects/trees.js';
import { describeCopyCount } from '../../../model/storage/copies.js';
import { describeErasure } from '../../../model/storage/erasure-text.js';
import { commandOf, describeFilter } from '../../../model/tasks/lineage-text.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { describeInputs } from '../../../model/tasks/step-text.js';
import { connect } from '../../connect.js';
import { readsTree } from '../../options.js';
import { factTable, isJson, print } from '../../output.js';
import { printList } from '../../printing.js';
import { choiceOf } from '../../references.js';

function standingOf({ withdrawn, audience, embargoedUntil }: Snapshot): string {
  if (withdrawn) return `withdrawn: ${withdrawn.reason}`;
  return `${audience ? `for ${audience}` : 'private'}${embargoedUntil ? `, under embargo until ${embargoedUntil}` : ''}`;
}

function describeObject(object: DigitalObject): string[] {
  const { metadata, provenance, snapshots } = object;
  return factTable([
    ['Object', `${object.id} (${object.state})`],
    ['Name', object.address],
    ['Group', object.group && `${object.group} in ${object.unit}; you are ${object.role}`],
    ['Title', metadata.title],
    ['Creators', metadata.creators.map(({ name }) => name).join('; ')],
    ['Description', metadata.description],
    ['Keywords', metadata.keywords?.join(', ')],
    ['Licence', metadata.license],
    ['Version', `${object.version}: ${countOf(object.files, 'file')}, ${formatBytes(object.bytes)}`],
    ['Views', object.views.length > 1 && object.views.join(', ')],
    ['Made by', provenance && `${commandOf(provenance)}${provenance.amended ? ' (amended since)' : ''}`],
    ...(provenance?.inputs ?? []).map((input) => [
      'Input',
      `${input.object}@${input.version} ${describeFilter(input)}`.trim(),
    ]),
    ['Items', provenance?.items && `Each has made the folder that has its path. "wharf items ${object.id}" lists them`],
    ['Copies', object.copies && describeCopyCount(object.copies)],
    ['Imported from', object.versions[0]?.imported?.id],
    ['Rejected', object.reviewComment],
    ...(object.erasures ?? []).map((erasure) => ['Erasure', describeErasure(erasure)]),
    ...snapshots.flatMap((snapshot) => [
      ['Snapshot', `:v${snapshot.number}, of version ${snapshot.version}, ${snapshot.pid}, ${standingOf(snapshot)}`],
      ...(snapshot.erasures ?? []).map((erasure) => ['', describeErasure(erasure)]),
    ]),
    ['Page', object.pid && object.url],
  ]);
}

function describeFile({ size, path, url }: FileEntry): string {
  return `${(url ? 'elsewhere' : formatBytes(size)).padStart(10)}  ${path}`;
}

export function declare(wharf: Command): void {
  readsTree(wharf.command('ls'))
    .description("list an object's files")
    .action(async (reference: InputRequest, options: TreeChoice) => {
      const client = connect();
      const files: FileEntry[] = [];
      const folders: FolderEntry[] = [];
      for await (const page of client.listFiles(reference.object, choiceOf(reference, options))) {
        if (isJson()) {
          files.push(...page.files);
          folders.push(...page.folders);
        } else print(page, page.files.map(describeFile));
      }
      print({ files, folders }, []);
    });

  readsTree(wharf.command('show'))
    .description('describe an object')
    .action(async (reference: InputRequest, options: TreeChoice) => {
      const object = await connect().getObject(reference.object, choiceOf(reference, options));
      print(object, describeObject(object));
    });

  wharf
    .command('list')
    .description('list the objects that you may read')
    .option('--group <name>', 'only those that this group owns')
    .option('--intermediate', "also pipelines' intermediate results")
    .action(({ group, intermediate }: { group?: string; intermediate?: boolean }) =>
      printList(
        (client, cursor) => client.listObjects({ cursor, group, intermediate, limit: 1000 }),
        (object) => [object.id, object.createdAt.slice(0, 10), `${object.title}${describeInputs(object)}`],
      ),
    );
}
