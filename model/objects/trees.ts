import { z } from 'zod';
import { Count, Sha256, Time } from '../../lib/fields.js';

export const FileEntry = z
  .object({
    path: z.string(),
    size: Count.describe('0 for a file that lives elsewhere.'),
    sha256: Sha256.nullable().describe('Null for a file that lives elsewhere.'),
    url: z.string().optional().describe('Where such a file lives.'),
    mediaType: z.string(),
    mtime: Time.optional(),
    executable: z.boolean(),
  })
  .meta({ id: 'File' });
export type FileEntry = z.infer<typeof FileEntry>;

export const FolderEntry = z.object({ path: z.string(), mtime: Time.optional() }).meta({ id: 'Folder' });
export type FolderEntry = z.infer<typeof FolderEntry>;

const Cursor = z.string().nullable().describe('Pass as `cursor` for the next page; null on the last.');

export const TreePage = z
  .object({
    object: z.string(),
    version: Count,
    view: z.string(),
    files: z.array(FileEntry),
    folders: z.array(FolderEntry),
    next: Cursor,
  })
  .meta({ id: 'TreePage' });
export type TreePage = z.infer<typeof TreePage>;

/** The line that announces an entry in a batch. */
export const BatchEntry = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('folder'), path: z.string(), mtime: Time.optional() }),
  z.strictObject({
    type: z.literal('file'),
    path: z.string(),
    size: Count,
    sha256: Sha256,
    mtime: Time.optional(),
    executable: z.boolean().optional(),
    /** More digests, which are checked and kept. */
    fixity: z
      .partialRecord(z.enum(['md5', 'sha1', 'sha512', 'blake2b-512']), z.string().regex(/^[0-9a-f]{32,128}$/))
      .optional(),
    /** No bytes follow, because the object has them already. */
    stored: z.boolean().optional(),
  }),
]);
export type BatchEntry = z.infer<typeof BatchEntry>;
export type BatchFile = Extract<BatchEntry, { type: 'file' }>;

/** In a batch that is read directly, a `stored` file says at which path of the tree it can be fetched. */
export type DirectEntry = BatchEntry & { source?: string };

export const Totals = z.object({ files: Count, bytes: Count });
export type Totals = z.infer<typeof Totals>;

export const DEFAULT_VIEW = 'default';
/** Written by the processor of that name. */
export const PREVIEWS_VIEW = 'previews';
/** Holds the archive's own `meta/` files. No request can name it, because a view's name cannot start with a dot. */
export const META_VIEW = '.meta';

/** One view of one version. */
export interface TreeRef {
  object: string;
  version: number;
  view: string;
  /** A pattern. Only the files that match it count. */
  filter?: string;
  /** Set where the reader gets only what these open-access rules open at this revision. */
  opened?: { rules: string[]; revision: number };
}

/** As commands take it. */
export function referenceOf({ object, version, view }: TreeRef): string {
  return `${object}@${version}${view === DEFAULT_VIEW ? '' : `~${view}`}`;
}
