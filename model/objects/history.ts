import { z } from 'zod';
import { Count, Id, Ordinal, Time } from '../../lib/fields.js';
import { ChangeCounts } from '../operations/operations.js';

export const Revision = z
  .object({
    number: Ordinal,
    createdAt: Time,
    user: z.string(),
    version: Ordinal.nullable().describe('The first version that holds it, if there is one yet.'),
    metadata: z.record(z.string(), z.unknown()).optional().describe('The descriptive metadata after the edit.'),
    investigation: Id.nullable().optional().describe('Where the object was placed. Null: it was taken out.'),
    deposited: Count.optional().describe('How many annotations came with a deposit. `diff` lists them.'),
    annotations: z
      .array(z.object({ kind: z.string(), name: z.string(), value: z.unknown() }))
      .describe("What was set, or with null removed. Documents' texts are left out."),
  })
  .meta({ id: 'Revision' });
export type Revision = z.infer<typeof Revision>;

export const HistoryItem = z
  .object({
    number: Ordinal,
    createdAt: Time,
    author: z.string().nullable().describe('Null for those who see only what is published.'),
    message: z.string().nullable().describe('What its author said of it. The same holds.'),
    view: z.string().describe('The default view or, if that is as before, the first that is not.'),
    changeCounts: ChangeCounts.describe('In that view.'),
    story: z.array(z.string()).describe('What changed, in a few sentences.'),
  })
  .meta({ id: 'HistoryItem' });
export type HistoryItem = z.infer<typeof HistoryItem>;

export const Difference = z
  .object({
    kind: z.enum([
      'metadata',
      'investigation',
      'attribute',
      'document',
      'relation',
      'view',
      'file-attributes',
      'file',
      'folder',
    ]),
    name: z.string().describe('The field, name or path.'),
    change: z.enum(['added', 'removed', 'changed']),
    before: z.unknown().describe('Null if it was added.'),
    after: z.unknown().describe('Null if it was removed.'),
    movedFrom: z.string().optional().describe('Where the file or folder that is now here was before.'),
    edited: z.boolean().optional().describe('With `movedFrom`: its content or execute bit has changed too.'),
    movedTo: z.string().optional().describe('Where the file or folder that was here is now.'),
    withFolder: z.boolean().optional().describe('It has only gone along with its folder, and is otherwise as it was.'),
  })
  .meta({ id: 'Difference' });
export type Difference = z.infer<typeof Difference>;

export const DiffPage = z
  .object({
    object: Id,
    from: Count.describe('0 stands for the empty state before version 1.'),
    to: Ordinal,
    items: z.array(Difference),
    next: z.string().nullable().describe('Pass as `cursor`, with `from` and `to`, for the next page.'),
  })
  .meta({ id: 'DiffPage' });
export type DiffPage = z.infer<typeof DiffPage>;

export type DiffChoice = {
  from?: number;
  to?: number;
  fromSnapshot?: number;
  toSnapshot?: number;
  view?: string;
};
