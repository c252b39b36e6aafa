// What a deposit leaves out on purpose: a working copy's own records, and what a .wharfignore names.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Ignore } from 'ignore';
import { systemCode, WharfError } from '../lib/errors.js';
import { unreadable } from '../lib/files/unreadable.js';
import { joinPath, quote } from '../lib/paths.js';
import { decodeStrictly } from '../lib/text/encodings.js';

export const IGNORE_FILE = '.wharfignore';
export const RECORDS_FOLDER = '.wharf';
export const ORIGIN_FILE = 'origin.json';

export function isRecordsFolder(source: string): boolean {
  return source.endsWith(`/${RECORDS_FOLDER}`) && existsSync(`${source}/${ORIGIN_FILE}`);
}

/** A line of a folder's file as it would stand in the one at the top, so that one list of rules decides. */
function fromTop(line: string, folder: string): string {
  if (!folder || /^(#|!?\/?\s*$)/.test(line)) return line;
  const [, negation, pattern = ''] = /^(!?)(.*)$/s.exec(line) ?? [];
  const isAnchored = pattern.trimEnd().slice(0, -1).includes('/');
  return `${negation}/${folder.replace(/[\\*?[\]]/g, '\\$&')}/${isAnchored ? pattern.replace(/^\//, '') : `**/${pattern}`}`;
}

/** As in git, a folder of that name is no list of rules. */
function readLines(file: string): string[] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    if (systemCode(error) === 'EISDIR') return [];
    throw unreadable(file, error);
  }
  const text = decodeStrictly(bytes);
  if (text !== undefined) return text.split(/\r\n?|\n/);
  throw new WharfError(
    'unreadable-file',
    `${quote(file)} is not in Unicode, so its names are unclear. Save it as UTF-8.`,
  );
}

/** The rules that hold in one folder, in git's syntax. */
export class IgnoreRules {
  /** `start` is where the paths that it is asked about start, as seen from the top of the rules. */
  constructor(
    private readonly rules?: Ignore,
    private readonly start = '',
  ) {}

  /** Those of the folders above `source`, up to the top of a working copy. A folder that they name is wanted all the same. */
  static async above(source: string): Promise<IgnoreRules> {
    const parent = dirname(source);
    if (parent === source || isRecordsFolder(`${source}/${RECORDS_FOLDER}`)) return new IgnoreRules();
    const [outer, name] = [await IgnoreRules.at(parent), basename(source)];
    if (!outer.rules || outer.ignores(name, true)) return new IgnoreRules();
    return new IgnoreRules(outer.rules, joinPath(outer.start, name));
  }

  /** The same with the folder's own. */
  static async at(source: string): Promise<IgnoreRules> {
    const rules = await IgnoreRules.above(source);
    return existsSync(`${source}/${IGNORE_FILE}`) ? rules.within('', source) : rules;
  }

  /** With those of the .wharfignore in `folder`, which lies at `source`. */
  async within(folder: string, source: string): Promise<IgnoreRules> {
    const { default: ignore } = await import('ignore');
    const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(this.rules ?? []);
    const place = joinPath(this.start, folder);
    return new IgnoreRules(
      rules.add(readLines(`${source}/${IGNORE_FILE}`).map((line) => fromTop(line, place))),
      this.start,
    );
  }

  ignores(path: string, isFolder: boolean): boolean {
    return this.rules?.ignores(`${joinPath(this.start, path)}${isFolder ? '/' : ''}`) ?? false;
  }
}
