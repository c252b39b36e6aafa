import { z } from 'zod';
import { Id, Name, prose, verbatim } from '../../lib/fields.js';
import { Glob } from './globs.js';
import { OtherView } from './views.js';

// What administrators and managers decide about deposits and access.

export const ProcessorUse = z.strictObject({ name: Name, options: z.record(Name, verbatim(10_000)).default({}) });
export type ProcessorUse = z.infer<typeof ProcessorUse>;

export const GroupProcessors = z
  .strictObject({
    processors: z
      .array(ProcessorUse)
      .max(50)
      .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'must not repeat a name')
      .describe('In the order in which they run.'),
  })
  .meta({ id: 'GroupProcessors' });
export type GroupProcessors = z.infer<typeof GroupProcessors>;

export const Host = z
  .string()
  .toLowerCase()
  .regex(/^([a-z0-9.-]{1,253}|\[[0-9a-f:.]+\])(:[1-9]\d{0,4})?$/, 'must be a host, perhaps with a port, and no more');

const RuleFields = z.strictObject({
  view: OtherView.optional().describe('Opens this view.'),
  attribute: prose(200).optional().describe('Opens the files and folders that have this attribute.'),
  value: prose(10_000).optional().describe('The value that the attribute must have. By default any.'),
  pattern: Glob.optional().describe('Opens the files that match.'),
  group: Id.optional().describe('Only in the objects that this group owns.'),
});

export const OpenRuleRequest = RuleFields.refine(
  ({ view, attribute, pattern }) => view ?? attribute ?? pattern,
  'Give a view, an attribute or a pattern',
).refine(({ attribute, value }) => attribute ?? !value, 'A value needs an attribute');
export type OpenRuleRequest = z.infer<typeof OpenRuleRequest>;

export const OpenRule = z.object({ id: Id, ...RuleFields.shape }).meta({ id: 'OpenRule' });
export type OpenRule = z.infer<typeof OpenRule>;
