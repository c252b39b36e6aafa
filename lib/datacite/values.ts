// The simple values of DataCite's properties. None admits what DataCite's XML schema would refuse.
import { z } from 'zod';
import { prose } from '../fields.js';

export const Text = prose(4000);
export const Year = z.int().min(0).max(9999);

export const Language = prose(100).regex(
  /^[A-Za-z]{1,8}(-[A-Za-z\d]{1,8})*$/,
  'must be a language tag such as de or en-GB',
);

export function listOf<Item extends z.ZodType>(item: Item): z.ZodArray<Item> {
  return z.array(item).max(10_000);
}

const SCHEME = /^[a-z][a-z\d+.-]*:/i;
const AUTHORITY = /^\/\/([^/?#@[\]]*@)?(\[[\da-f:.]+\]|[^/?#@:[\]]*)(:\d{1,5})?(?=[/?#]|$)/i;

/** RFC 3986, but with spaces and other characters that XML Schema's anyURI leaves to be escaped later. */
function isUriReference(text: string): boolean {
  const rest = text.replace(SCHEME, '').replace(AUTHORITY, '/root');
  const hasBadScheme = !SCHEME.test(text) && /^[^/?#]*:/.test(text);
  return !hasBadScheme && !/^\/\/|[[\]]|#.*#/s.test(rest) && !/%(?![\da-f]{2})/i.test(text);
}

export const Uri = Text.refine(isUriReference, 'must be a URI; write a stray % as %25, and [ and ] as %5B and %5D');

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?$/;

function asNumberIfExact(value: number | string): number | string {
  // Adding zero turns -0, which JSON cannot store, into 0.
  return typeof value === 'number' || String(Number(value)) === value ? Number(value) + 0 : value;
}

function degrees(limit: number) {
  const error = `must be a decimal number from -${limit} to ${limit}`;
  return z
    .union([z.number(), z.string().max(100)], { error })
    .overwrite(asNumberIfExact)
    .refine((value) => DECIMAL.test(String(value)) && Math.abs(Number(value)) <= limit, error)
    .describe('A string where a number would lose digits, as of "41.090".');
}

export const Longitude = degrees(180);
export const Latitude = degrees(90);
