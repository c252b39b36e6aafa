import { z } from 'zod';
import { Count, Ordinal } from '../../lib/fields.js';
import { regexOfGlob } from '../../lib/globs.js';
import { LIMITS } from '../../lib/limits.js';
import { Fault, Warnings } from '../operations/operations.js';
import { Image } from '../operations/recipes.js';

export const ITEM_STATES = ['waiting', 'running', 'made', 'reused', 'failed'] as const;
export type ItemState = (typeof ITEM_STATES)[number];

export const Item = z
  .object({
    number: Ordinal,
    path: z.string().describe("The folder or file that it runs for, and the result's folder that has its output."),
    state: z.enum(ITEM_STATES),
    exitCode: z.int().nullable(),
    error: Fault.nullable(),
  })
  .meta({ id: 'Item' });
export type Item = z.infer<typeof Item>;

const ItemReport = z.strictObject({
  number: Ordinal,
  state: z.enum(['running', 'made', 'failed']),
  exitCode: z.int32().optional(),
  error: Fault.optional(),
  log: z
    .base64()
    .max(2 * LIMITS.itemLogBytes)
    .optional(),
});
export type ItemReport = z.infer<typeof ItemReport>;

export const ItemExchange = z.strictObject({
  attempt: z.int32(),
  imageId: Image.optional(),
  warnings: Warnings.default([]),
  reports: z.array(ItemReport).max(LIMITS.itemsAtOnce).default([]),
  givesBack: z.array(Ordinal).max(LIMITS.itemsAtOnce).default([]).describe('Those that it has not begun.'),
  wants: Count.max(LIMITS.itemsAtOnce).describe('How many it would like to take, if it then holds none.'),
});
export type ItemExchange = z.output<typeof ItemExchange>;

export const HeldItem = Item.pick({ number: true, path: true });
export type HeldItem = z.infer<typeof HeldItem>;

export const HeldItems = z.object({
  items: z.array(HeldItem).describe('All that it now holds. With none, though it wants some, its work is over.'),
  imageId: Image.optional().describe('The image that all items of the task run in.'),
});
export type HeldItems = z.infer<typeof HeldItems>;

/** In a batch of inputs, each item's files lie in a folder that has its number, and the shared ones in this. */
export const SHARED_FOLDER = 'shared';

/** `sub-*` and a slash means folders at the top, as in a filter. Without that slash, a pattern means files. */
export function readEach(each: string): { ofFolders: boolean; regex: string } {
  const ofFolders = each.endsWith('/');
  return { ofFolders, regex: regexOfGlob(ofFolders ? `/${each.replace(/^\.?\//, '').slice(0, -1)}` : each) };
}

/** Such as `*.json`. It would match in every folder, so it leaves out what belongs to an item. */
export function isLoosePattern(pattern: string): boolean {
  return !pattern.includes('/') && /[*?[]/.test(pattern);
}
