import { compareBytes } from '../../../lib/paths.js';
import { splitKey } from '../../../model/objects/s3-keys.js';
import { inIndexOrder, LAST_CHARACTERS } from '../../objects/files/trees.js';
import { filesAfter, type ListedFile } from './files.js';
import { findTree, type Reader, treeNames } from './trees.js';

export interface KeyRange {
  prefix: string;
  /** Empty for none. */
  delimiter: string;
  /** Only what sorts after this is listed. */
  after: string;
  limit: number;
}

/** A file or, without one, the common prefix of several. */
export interface ListedKey {
  key: string;
  file?: ListedFile;
}

/** A page may be short, and this bounds the work for one that runs through many small objects. */
const TREES_IN_PAGE = 100;
const FEWEST_FILES_READ = 8;

/** Takes keys in their order, and rolls them up at the delimiter. It holds one more than the page, to tell whether there is a next. */
class KeyPage {
  readonly items: ListedKey[] = [];

  constructor(readonly range: KeyRange) {}

  get room(): number {
    return this.range.limit + 1 - this.items.length;
  }

  commonPrefixOf(key: string): string | undefined {
    const { prefix, delimiter } = this.range;
    const found = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
    return found < 0 ? undefined : key.slice(0, found + delimiter.length);
  }

  add(key: string, file?: ListedFile): void {
    const common = this.commonPrefixOf(key);
    if (common === undefined) this.items.push({ key, file });
    else if (compareBytes(common, this.items.at(-1)?.key ?? this.range.after) > 0) this.items.push({ key: common });
  }
}

async function addFiles(reader: Reader, page: KeyPage, name: string): Promise<void> {
  const [root, { range }] = [`${name}/`, page];
  const isEntered = range.after.startsWith(root);
  const tree = (isEntered || compareBytes(root, range.after) > 0) && (await findTree(reader, name));
  if (!tree) return;
  const prefix = range.prefix.slice(root.length);
  await inIndexOrder(reader.catalog, async (tx) => {
    for (let after = isEntered ? range.after.slice(root.length) : '', limit = page.room; page.room > 0; ) {
      // The rest of what has been rolled up is jumped over.
      const common = after.startsWith(prefix) && page.commonPrefixOf(root + after)?.slice(root.length);
      if (common && compareBytes(common + LAST_CHARACTERS, after) > 0) after = common + LAST_CHARACTERS;
      const [files, before] = [await filesAfter(tx, tree, { prefix, after, limit }), page.items.length];
      for (const file of files) page.add(root + file.path, file);
      const last = files[limit - 1];
      if (!last) return;
      // Among large folders, reading far ahead is wasted.
      [after, limit] = [last.path, Math.max(FEWEST_FILES_READ, Math.min(page.room, 8 * (page.items.length - before)))];
    }
  });
}

/** One page of the bucket, as S3 lists it. `next` is what the following page comes after. */
export async function listKeys(reader: Reader, asked: KeyRange): Promise<{ items: ListedKey[]; next?: string }> {
  // The catalog takes no NUL, and no key has one.
  if (asked.limit === 0 || asked.prefix.includes('\0')) return { items: [] };
  const page = new KeyPage({ ...asked, after: asked.after.replace(/\0.*/s, '') });
  const [start, path] = splitKey(asked.prefix);
  let [opened, isCutShort] = [0, false];
  for await (const name of path === undefined ? treeNames(reader, start, page.range.after) : [start]) {
    if (path === undefined && page.commonPrefixOf(`${name}/`)) page.add(`${name}/`);
    else if (++opened > TREES_IN_PAGE && page.items.length > 0) isCutShort = true;
    else await addFiles(reader, page, name);
    if (isCutShort || page.room <= 0) break;
  }
  const items = page.items.slice(0, asked.limit);
  return { items, next: isCutShort || page.room <= 0 ? items.at(-1)?.key : undefined };
}
