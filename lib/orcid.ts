import { z } from 'zod';

export const ORCID_SITE = 'https://orcid.org';

const SPELLING = /^(?:(?:https?:\/\/)?(?:www\.)?orcid\.org\/)?(\d{4})[- ]?(\d{4})[- ]?(\d{4})[- ]?(\d{3}[\dX])\/?$/i;
const CANONICAL = /^https:\/\/orcid\.org\/(\d{4}-){3}\d{3}[\dX]$/;

function toUrl(text: string): string {
  const blocks = SPELLING.exec(text)?.slice(1);
  return blocks ? `${ORCID_SITE}/${blocks.join('-').toUpperCase()}` : text;
}

/** ISO 7064 MOD 11-2. */
function hasRightCheckDigit(url: string): boolean {
  const digits = [...url.replace(/[^\dX]/g, '')];
  const given = digits.pop();
  const total = digits.reduce((sum, digit) => (sum + Number(digit)) * 2, 0);
  return given === '0123456789X'[(12 - (total % 11)) % 11];
}

/** An ORCID iD, given bare or as a URL, and kept as a URL. */
export const Orcid = z
  .string()
  .trim()
  .overwrite(toUrl)
  .regex(CANONICAL, { error: 'must be an ORCID iD such as 0000-0002-1825-0097', abort: true })
  .refine(hasRightCheckDigit, 'has a wrong check digit; look for a typing error in the ORCID iD');
