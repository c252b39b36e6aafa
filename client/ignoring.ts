// What a deposit leaves out on purpose: a working copy's own records, and what a .wharfignore names.
import { existsSync, readFileSync } from 'node:fs';
import type { Ignore } from 'ignore';
import { unreadable } from '../lib/files/unreadable.js';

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

function readLines(file: string): string[] {
  try {
    return new TextDecoder().decode(readFileSync(file)).split(/\r?\n/);
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** The rules that hold in one folder, in git's syntax. */
export class IgnoreRules {
  constructor(private readonly rules?: Ignore) {}

  /** With those of the .wharfignore in `folder`, which lies at `source`. */
  async within(folder: string, source: string): Promise<IgnoreRules> {
    const { default: ignore } = await import('ignore');
    const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(this.rules ?? []);
    return new IgnoreRules(rules.add(readLines(`${source}/${IGNORE_FILE}`).map((line) => fromTop(line, folder))));
  }

  ignores(path: string, isFolder: boolean): boolean {
    return this.rules?.ignores(isFolder ? `${path}/` : path) ?? false;
  }
}
