import { z } from 'zod';
import { Id, Path, Sha256 } from '../../lib/fields.js';
import { LIMITS } from '../../lib/limits.js';
import { DOWNLOAD_FORMATS } from '../../lib/packages/formats.js';
import { Base, VersionMessage } from '../objects/changes.js';
import { Glob } from '../objects/globs.js';
import { ImportedVersion } from '../objects/imports.js';
import { MetadataChange } from '../objects/metadata.js';
import { TreeChoice } from '../objects/objects.js';
import { Totals } from '../objects/trees.js';
import { Warnings } from '../operations/operations.js';
import { MembersRequest } from '../publishing/publications.js';
import { Reading } from './transfers.js';

const ForTask = Id.optional().describe('For nodes: the task that this serves.');
const Expected = Totals.optional().describe('What is sent in all. The ingest fails if more or less arrives.');

export const IngestRequest = MetadataChange.extend({
  object: Id.optional().describe('Make the next version of this object, instead of a new object.'),
  group: Id.optional().describe('The group that is to own a new object. By default your personal group.'),
  defaultTitle: MetadataChange.shape.title.describe('The title of a new object, unless it gets one otherwise.'),
  ...Reading.shape,
  members: MembersRequest.min(1).optional().describe('Make the object a collection of these. It then needs no files.'),
  imported: ImportedVersion.optional().describe(
    "The files are all of this version of another system's object, and replace those before. There may be none.",
  ),
  message: VersionMessage.optional(),
  base: Base.optional(),
  onlyIfChanged: z.boolean().optional().describe('Make no version where nothing but modification times would differ.'),
  sync: z
    .union([z.boolean(), z.strictObject({ folder: Path })])
    .optional()
    .describe('Remove what the view, or this folder of it, has and was not sent. It implies onlyIfChanged.'),
  sharedFolder: z.boolean().optional().describe('Also take files through the shared folder.'),
  expected: Expected,
  task: ForTask,
});
export type IngestRequest = z.input<typeof IngestRequest>;

export const DropRequest = MetadataChange.extend({
  name: Path.refine((name) => !/^\.|\//.test(name), 'must be one name that does not start with a dot').describe(
    'The folder or package in incoming/.',
  ),
  ...Reading.omit({ view: true }).shape,
});

export const CommitRequest = z.strictObject({
  expected: Expected,
  warnings: Warnings.default([]).describe('What the client left out, to be shown with the operation.'),
});
export type CommitRequest = z.input<typeof CommitRequest>;

export const Digests = z.strictObject({ sha256: z.array(Sha256).max(LIMITS.entriesInBatch) });

export const DownloadRequest = z
  .strictObject({
    object: Id,
    ...TreeChoice.shape,
    folder: Path.optional().describe('Only what lies below it.'),
    filter: Glob.optional(),
    format: z.enum(DOWNLOAD_FORMATS).optional().describe('By default dir.'),
    sharedFolder: z.boolean().optional().describe('Also put it in the shared folder while it is READY.'),
    deliverTo: Id.optional().describe("Put it in this group's outgoing/ folder, and end."),
    task: ForTask,
  })
  .refine(({ sharedFolder, deliverTo }) => !(sharedFolder && deliverTo), 'Give sharedFolder or deliverTo, not both');
export type DownloadRequest = z.input<typeof DownloadRequest>;
