import { verbatim } from '../../lib/fields.js';
import { isValidGlob } from '../../lib/globs.js';

export const Glob = verbatim(500)
  .min(1)
  .refine(isValidGlob, 'has an unclosed { or a backward range. Put a backslash before a character to take it as it is')
  .describe('With * ? ** [a-z] and {a,b}. Without a slash, it matches a name in any folder.');
