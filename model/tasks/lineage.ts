import { z } from 'zod';
import { Count, Id, Ordinal, Sha256 } from '../../lib/fields.js';
import { Provenance } from '../objects/objects.js';

const Tree = z.object({ object: Id, version: Ordinal, view: z.string() });

export const Derivation = Provenance.extend({
  output: Tree,
  reused: z.boolean().optional().describe('The task did not make its output, but found it made from equal files.'),
}).meta({ id: 'Derivation' });
export type Derivation = z.infer<typeof Derivation>;

export const Lineage = z
  .object({
    object: Id,
    objects: z.array(z.object({ id: Id, title: z.string() })),
    upstream: z.array(Derivation).describe('The tasks that led to the object.'),
    downstream: z.array(Derivation).describe('The tasks that the object led to.'),
    truncated: z.boolean().describe('There is more than one answer holds. Ask again from an object at its edge.'),
  })
  .meta({ id: 'Lineage' });
export type Lineage = z.infer<typeof Lineage>;

export const StaleResult = Tree.extend({
  title: z.string(),
  inputs: z.array(
    Tree.extend({
      newest: Ordinal,
      reason: z.enum(['changed', 'stale']).describe('Its files have changed, or it is itself a stale result.'),
      items: z
        .array(z.string())
        .optional()
        .describe('For a result made item by item: the first 100 that are changed, new or gone.'),
      itemCount: Count.optional().describe('How many of those there are.'),
    }),
  ),
}).meta({ id: 'StaleResult' });
export type StaleResult = z.infer<typeof StaleResult>;

export const FileComparison = z
  .object({
    path: z.string(),
    result: z.enum(['identical', 'different', 'missing', 'extra']),
    recorded: Sha256.nullable(),
    reproduced: Sha256.nullable(),
  })
  .meta({ id: 'FileComparison' });
export type FileComparison = z.infer<typeof FileComparison>;
