import { z } from 'zod';
import { WharfError } from './errors.js';
import { pathProblem } from './paths.js';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that XML cannot carry
const NOT_XML = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/u;

/** Descriptive text. It is bound for XML exports, so it holds only what XML can carry. */
export function prose(maxLength: number): z.ZodString {
  return z
    .string()
    .trim()
    .min(1, 'must not be empty')
    .max(maxLength)
    .refine((text) => !NOT_XML.test(text), {
      error: ({ input }) => {
        const code = NOT_XML.exec(String(input))?.[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
        return `contains a character that XML cannot carry (U+${code})`;
      },
    });
}

/** Text that is passed on exactly as given, such as a program's argument. */
export function verbatim(maxLength: number): z.ZodString {
  return z
    .string()
    .max(maxLength)
    .refine((text) => text.isWellFormed() && !text.includes('\0'), 'contains a NUL character or invalid Unicode');
}

export const Name = z
  .string()
  .regex(/^[A-Za-z0-9][\w.+-]{0,99}$/, 'must be 1 to 100 letters, digits and . _ + -, starting with a letter or digit');

export const Id = verbatim(400).min(1);

export const Path = z.string().superRefine((path, context) => {
  const problem = pathProblem(path);
  if (problem) context.addIssue({ code: 'custom', message: problem });
});

export const Sha256 = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 lower-case hexadecimal digits');
export const Time = z.iso.datetime({ offset: true });
export const Count = z.int().nonnegative();
export const Ordinal = z.int32().positive();

export function describeIssues(error: z.ZodError): string {
  const described = error.issues
    .slice(0, 10)
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message));
  return described.join('; ');
}

export function validated<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new WharfError('invalid-request', `${describeIssues(parsed.error)}.`);
}
