import { createHash, hash, randomInt } from 'node:crypto';
import { BETANUMERIC } from './ark.js';

/** An opaque id. The default length holds 77 random bits, so it cannot be guessed. */
export function newId(length = 16): string {
  return Array.from({ length }, () => BETANUMERIC[randomInt(BETANUMERIC.length)]).join('');
}

export function sha256Of(content: string | Uint8Array): string {
  return hash('sha256', content);
}

/** The same id for the same parts, so that what one request creates is not created twice. */
export function derivedId(...parts: string[]): string {
  const bytes = createHash('sha256').update(JSON.stringify(parts)).digest().subarray(0, 16);
  return Array.from(bytes, (byte) => BETANUMERIC[byte % BETANUMERIC.length]).join('');
}
