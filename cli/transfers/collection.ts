import { join } from 'node:path';
import pMap from 'p-map';
import type { WharfClient } from '../../client/client.js';
import type { LocalTree } from '../../client/scan.js';
import { WharfError } from '../../lib/errors.js';
import { titleOfName } from '../../lib/packages/formats.js';
import { quote, withinFolder } from '../../lib/paths.js';
import { type Describing, described } from '../describing.js';
import { sayWarnings } from '../waiting.js';
import { journalOf, type LocalDeposit, sendDeposit } from './deposit.js';
import type { Journal } from './journal.js';

// `wharf put --collection`: each subfolder becomes a member, and the files at the top are the collection's own.

const MEMBERS_AT_ONCE = 4;

function filledIn<T>(template: T, values: Record<string, string>): T {
  return JSON.parse(JSON.stringify(template), (_, value) =>
    typeof value === 'string' ? value.replace(/\{(name|number)\}/g, (whole, key) => values[key] ?? whole) : value,
  );
}

function partOf({ entries, warnings }: LocalTree, isIn: (path: string) => boolean, folder: string): LocalTree {
  const within = <Located extends { path?: string }>(all: Located[]): Located[] =>
    all.filter(({ path = '' }) => isIn(path)).map((one) => ({ ...one, path: withinFolder(one.path ?? '', folder) }));
  const own = within(entries);
  const sizes = own.flatMap((entry) => (entry.type === 'file' ? [entry.size] : []));
  return {
    entries: own,
    warnings: within(warnings),
    totals: { files: sizes.length, bytes: sizes.reduce((sum, size) => sum + size, 0) },
  };
}

/** Deposits the members, in the order of their names with numbers by value, and returns what is left for the collection. */
export async function depositMembers(
  client: WharfClient,
  whole: LocalDeposit,
  options: Describing & { template?: string[] },
  journals: Journal[],
): Promise<LocalDeposit> {
  const [source = ''] = whole.paths;
  const names = whole.tree.entries
    .filter(({ type, path }) => type === 'folder' && !path.includes('/'))
    .map(({ path }) => path);
  names.sort(new Intl.Collator('en', { numeric: true }).compare);
  if (whole.paths.length > 1 || names.length === 0)
    throw new WharfError('empty-deposit', '--collection takes one folder, with a subfolder for each member.');
  const template = await described({ metadata: options.template });
  const { group, creators, license, unpack, bag, nameEncoding, references } = whole.request;

  const deposits = names.map((name, index): LocalDeposit => {
    const isIn = (path: string): boolean => path.startsWith(`${name}/`);
    const tree = partOf(whole.tree, isIn, name);
    if (tree.entries.length === 0)
      throw new WharfError('empty-deposit', `The subfolder ${quote(name)} is empty, and so cannot be a member.`);
    const { request, attributes } = filledIn(template, { name: titleOfName(name) ?? '', number: `${index + 1}` });
    // The attributes of its folder become the member's own.
    const inherited = whole.attributes.flatMap(({ path, ...given }) =>
      path === name ? [given] : path && isIn(path) ? [{ ...given, path: withinFolder(path, name) }] : [],
    );
    return {
      paths: [join(source, name)],
      tree,
      attributes: [...attributes, ...inherited],
      request: { group, creators, license, unpack, bag, nameEncoding, references, ...request },
    };
  });
  const objects = await pMap(
    deposits,
    async (deposit) => {
      const journal = journalOf(client, deposit);
      journals.push(journal);
      const done = await client.finish((await sendDeposit(client, deposit, journal)).id);
      sayWarnings(done);
      return done.object ?? '';
    },
    { concurrency: MEMBERS_AT_ONCE },
  );
  const isOwn = (path: string): boolean => !path.includes('/') && !names.includes(path);
  return {
    paths: whole.paths,
    tree: partOf(whole.tree, isOwn, ''),
    attributes: whole.attributes.filter(({ path }) => path === undefined || isOwn(path)),
    request: {
      ...whole.request,
      unpack: undefined,
      bag: false,
      references: undefined,
      members: objects.map((object, index) => ({ object, folder: names[index] })),
    },
  };
}
