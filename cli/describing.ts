import type { Command } from 'commander';
import type { LocalTree } from '../client/scan.js';
import { WharfError } from '../lib/errors.js';
import { pathProblem, plainPath, quote, spellingsOf } from '../lib/paths.js';
import type { DepositMetadata, GivenAttributes } from '../model/transfers/deposit-metadata.js';
import type { IngestRequest } from '../model/transfers/requests.js';
import type { DepositedAttributes, Reading } from '../model/transfers/transfers.js';
import { say } from './output.js';
import { readInput } from './read-input.js';
import { collect } from './references.js';

// The options that say what a deposit is, and how its files are to be read.

export interface Describing extends Reading {
  title?: string;
  creator?: string[];
  description?: string;
  keyword?: string[];
  license?: string;
  metadata?: string[];
  to?: string;
  group?: string;
}

/** Whether the server will open the tree as a bag. */
export function isBag({ bag }: Reading, tree?: LocalTree): boolean {
  return bag ?? tree?.entries.some(({ path }) => /^([^/]+\/)?bagit\.txt$/.test(path)) ?? false;
}

/** Gives each path the spelling that it has in the tree. Where only the server will see the paths, it warns of strays. */
function located(given: GivenAttributes[], options: Describing, tree?: LocalTree): DepositedAttributes[] {
  const paths = new Set(tree?.entries.map(({ path }) => path));
  const isWholeTree = tree && !options.to && !options.unpack && !isBag(options, tree);
  return given.map(({ place, path: typed, attributes }) => {
    if (typed === undefined) return { attributes };
    const path =
      spellingsOf(typed).find((spelling) => paths.has(spelling)) ?? (isWholeTree ? '' : plainPath(typed.trim()));
    if (!pathProblem(path)) return { path, attributes };
    throw new WharfError('invalid-metadata', `${place} names ${quote(typed)}, which is not in the deposit.`);
  });
}

/** A later file overrides an earlier one, and an option overrides them all. */
export async function described(
  options: Describing,
  tree?: LocalTree,
): Promise<{ request: IngestRequest; attributes: DepositedAttributes[] }> {
  const { to: object, creator: creators, keyword: keywords, title, description, license, group } = options;
  const { view, unpack, bag, nameEncoding, references } = options;
  const reading = { view, unpack, bag, nameEncoding, references };
  const given = { object, group, title, creators, keywords, description, license, ...reading };
  const files: DepositMetadata[] = [];
  for (const file of options.metadata ?? []) {
    const { readDepositMetadata } = await import('../model/transfers/deposit-metadata.js');
    files.push(readDepositMetadata(file, await readInput(file)));
  }
  for (const warning of files.flatMap(({ warnings }) => warnings)) say(`warning: ${warning}`);
  const set = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const attributes = files.flatMap((file) => file.attributes);
  return {
    request: Object.assign({}, ...files.map(({ metadata }) => metadata), set),
    attributes: attributes.length > 0 ? located(attributes, options, tree) : [],
  };
}

export const CREATOR = ['--creator <name>', 'a creator; repeatable (default: you)', collect] as const;

export const LICENSE = ['--license <spdx>', 'the licence, such as CC-BY-4.0'] as const;

export function describesObject(command: Command): Command {
  return command
    .option('--title <text>', "the title (default: the folder's name)")
    .option(...CREATOR)
    .option('--description <text>', 'what the data is')
    .option('--keyword <word>', 'a keyword; repeatable', collect)
    .option(...LICENSE);
}

export const GROUP = ['--group <name>', 'the group that is to own it (default: your personal group)'] as const;

export const UNPACK = ['--unpack', 'unpack the ZIP and tar files at the top'] as const;

export const NAME_ENCODING = [
  '--name-encoding <name>',
  'the code page of packed names that are not UTF-8, such as cp850',
] as const;

export function describesDeposit(command: Command): Command {
  return describesObject(command)
    .option(...UNPACK)
    .option(...NAME_ENCODING)
    .option('--bag', 'insist on a BagIt bag')
    .option('--no-bag', 'take a bag as ordinary files')
    .option('--references', 'register the files that each VIEW_view.json lists');
}

export function startsIngest(command: Command): Command {
  return describesDeposit(command)
    .option('--metadata <file>', 'DataCite XML or JSON, YAML, or a CSV of attributes by path; repeatable', collect)
    .option(...GROUP)
    .option('--to <object>', 'make the next version of an object, replacing equal paths')
    .option('--view <name>', 'the view that the files go to (default: default)');
}
