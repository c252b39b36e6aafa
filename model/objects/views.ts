import { z } from 'zod';
import { Name, Ordinal, Path } from '../../lib/fields.js';
import { Attributes } from '../people/attributes.js';
import { Glob } from './globs.js';
import { DEFAULT_VIEW, type TreeRef } from './trees.js';

export const ViewFilter = z.strictObject({
  include: z.array(Glob).max(100).default([]).describe('A file must match one of these, if there are any.'),
  exclude: z.array(Glob).max(100).default([]),
  mediaType: Glob.optional().describe('Such as image/*.'),
  attributes: Attributes.default({}).describe('A file must have all of these.'),
});
export type ViewFilter = z.infer<typeof ViewFilter>;

export const ViewEntry = z.strictObject({
  path: Path,
  source: Path.optional().describe('The existing file that is to be at this path. Without it, the path is a folder.'),
  attributes: Attributes.optional(),
});
export type ViewEntry = z.infer<typeof ViewEntry>;

export const OtherView = Name.refine((name) => name !== DEFAULT_VIEW, `must not be "${DEFAULT_VIEW}"`);

export const ViewRequest = z
  .strictObject({
    name: OtherView,
    from: Name.default(DEFAULT_VIEW).describe('The view whose files it takes.'),
    version: Ordinal.optional().describe('The version whose files it takes. By default the newest.'),
    filter: ViewFilter.optional(),
    tree: z
      .array(ViewEntry)
      .min(1)
      .refine((all) => new Set(all.map(({ path }) => path)).size === all.length, 'must not repeat a path')
      .optional(),
  })
  .refine(({ filter, tree }) => !filter !== !tree, 'Give either a filter or a tree');
export type ViewRequest = z.input<typeof ViewRequest>;

/** With neither a filter nor a tree, the view is empty, and so removed. */
export interface ViewDefinition {
  from: TreeRef;
  filter?: ViewFilter;
  tree?: ViewEntry[];
}
