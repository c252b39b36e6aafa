import { z } from 'zod';
import { Count, Id, Name, Path, Sha256, Time } from '../../lib/fields.js';
import { BatchEntry } from '../objects/trees.js';
import { AttributesChange } from '../people/attributes.js';

/** Beside plain HTTP, which is always there. */
export const ACCESS_POINTS = ['tus', 'webdav', 'shared-folder', 'drop-folder'] as const;
export type AccessPoint = (typeof ACCESS_POINTS)[number];

/** From this size on, a file is downloaded by itself, so that a break does not cost what has arrived of it. */
export const RESUMABLE_BYTES = 8 * 1024 * 1024;

/** How an ingest reads what it is sent. */
export const Reading = z.object({
  view: Name.optional().describe('The view that the files go to. By default, `default`.'),
  unpack: z.boolean().optional().describe('Unpack the ZIP and tar files at the top.'),
  bag: z.boolean().optional().describe('True insists on a BagIt bag. False takes a bag as ordinary files.'),
  nameEncoding: Name.optional().describe('The code page of names in a package that are not UTF-8, such as cp850.'),
  references: z.boolean().optional().describe('Register the files that each <view>_view.json lists.'),
});
export type Reading = z.infer<typeof Reading>;

export const Upload = z
  .object({
    id: Id,
    path: z.string(),
    size: Count,
    offset: Count,
    mtime: Time.optional(),
    executable: z.boolean(),
    sha256: Sha256.optional().describe('Once it is finished, if one request brought all of it.'),
  })
  .meta({ id: 'Upload' });
export type Upload = z.infer<typeof Upload>;

export const ReceivedEntry = z
  .object({
    type: z.enum(['file', 'folder']),
    path: z.string(),
    size: Count,
    sha256: Sha256.nullable().describe('Null for a folder, and for a resumed upload until the commit.'),
    mtime: Time.optional(),
    executable: z.boolean(),
  })
  .meta({ id: 'ReceivedEntry' });
export type ReceivedEntry = z.infer<typeof ReceivedEntry>;

export const DepositedAttributes = z.strictObject({
  path: Path.optional().describe('A file or folder. Without it, the object.'),
  attributes: AttributesChange,
});
export type DepositedAttributes = z.infer<typeof DepositedAttributes>;

export const PartIndex = z
  .object({
    size: Count,
    entries: z.array(BatchEntry).describe('For a ZIP or tar download, the one file that the part is.'),
  })
  .meta({ id: 'PartIndex' });
export type PartIndex = z.infer<typeof PartIndex>;

function hex(digits: number) {
  const form = new RegExp(`^[0-9a-fA-F]{${digits}}$`);
  return z
    .string()
    .regex(form, `must be ${digits} hexadecimal digits`)
    .toLowerCase()
    .optional()
    .describe('In hexadecimal.');
}

export const DigestQuery = z.object({
  sha256: hex(64),
  sha512: hex(128),
  sha1: hex(40),
  md5: hex(32),
  'blake2b-512': hex(128),
});

export const BATCH_MEDIA_TYPE = 'application/vnd.datawharf.batch';
