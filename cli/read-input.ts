import { readFile } from 'node:fs/promises';
import { unreadable } from '../lib/files/unreadable.js';

/** A file that an option names. */
export function readInput(file: string): Promise<Buffer> {
  return readFile(file).catch((error) => Promise.reject(unreadable(file, error)));
}
