// What a client asks for to remove and move files, and to go back to an earlier version.
import { z } from 'zod';
import { Name, Ordinal, Path, prose } from '../../lib/fields.js';
import { LIMITS } from '../../lib/limits.js';
import { Glob } from './globs.js';

export { ChangeCounts } from '../operations/operations.js';

export const VersionMessage = prose(10_000).describe('What the new version is about, for its history.');
export const Base = Ordinal.describe(
  'The version that the changes were made against. If a path that they touch has changed otherwise since, the ingest fails with `conflict`.',
);

const EDITS = {
  remove: z.array(Path).optional().describe('Files and folders, taken literally.'),
  removeMatching: z.array(Glob).max(LIMITS.patternsInIngest).optional().describe('Each must match a file.'),
  move: z
    .array(z.strictObject({ from: Path, to: Path.describe('The exact new path.') }))
    .optional()
    .describe('Files and folders. Nothing is overwritten.'),
};

export type TreeEdits = z.infer<z.ZodObject<typeof EDITS>>;

export function countEdits({ remove = [], removeMatching = [], move = [] }: TreeEdits): number {
  return remove.length + removeMatching.length + move.length;
}

export const TreeEdits = z
  .strictObject(EDITS)
  .refine(
    (edits) => countEdits(edits) <= LIMITS.entriesInBatch,
    `A request takes at most ${LIMITS.entriesInBatch.toLocaleString('en')} paths`,
  );

export const EditTreeRequest = TreeEdits.safeExtend({
  view: Name.optional().describe('By default, `default`.'),
  message: VersionMessage.optional(),
  base: Base.optional(),
}).refine((edits) => countEdits(edits) > 0, 'Give something to remove or to move');
export type EditTreeRequest = z.infer<typeof EditTreeRequest>;

export const RevertRequest = z
  .strictObject({ version: Ordinal.optional(), snapshot: Ordinal.optional(), message: VersionMessage.optional() })
  .refine(({ version, snapshot }) => !version !== !snapshot, 'Give either a version or a snapshot');
export type RevertRequest = z.infer<typeof RevertRequest>;
