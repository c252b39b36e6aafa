import { createRequire } from 'node:module';
import { WharfError } from './errors.js';

export const VERSION: string = createRequire(import.meta.url)('datawharf/package.json').version;

/** Refuses what a later release has written. `found` is whatever stands where its number belongs. */
export function checkNotNewer(what: string, found: unknown, known: number): void {
  if (typeof found !== 'number' || found <= known) return;
  throw new WharfError(
    'newer-format',
    `${what} is ${found}, but Datawharf ${VERSION} knows only up to ${known}. Use the newer release that wrote it. It was left as it is.`,
  );
}
