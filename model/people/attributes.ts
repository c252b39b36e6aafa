import { z } from 'zod';
import { prose } from '../../lib/fields.js';

const AttributeName = prose(200);

const AttributeValue = prose(10_000);

export const Attributes = z.record(AttributeName, AttributeValue);

export type Attributes = z.infer<typeof Attributes>;

/** Zod would drop this one name without a word. */
function refuseProto(value: unknown, context: z.RefinementCtx): unknown {
  if (value instanceof Object && Object.hasOwn(value, '__proto__'))
    context.addIssue({ code: 'custom', path: ['__proto__'], message: 'cannot be the name of an attribute' });
  return value;
}

export const AttributesChange = z
  .preprocess(refuseProto, z.record(AttributeName, AttributeValue.nullable()))
  .describe('The attributes to set. Null removes one, and those that are not named stay.');

export type AttributesChange = z.infer<typeof AttributesChange>;

export function changedAttributes(before: Attributes | undefined, change: AttributesChange | undefined): Attributes {
  const merged = Object.entries({ ...before, ...change });
  return Object.fromEntries(merged.filter((entry): entry is [string, string] => entry[1] !== null));
}
