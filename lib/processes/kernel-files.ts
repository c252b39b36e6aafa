import { readFileSync } from 'node:fs';

/** A file of /proc or /sys. Empty where what it describes has ended, or is another user's. */
export function readKernelFile(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}
