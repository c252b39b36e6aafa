import { createHash, type Hash } from 'node:crypto';
import { noteProgress } from './async/progress.js';
import { WharfError } from './errors.js';
import { quote } from './paths.js';

/** Those that OCFL can keep, as content addresses or fixity values. */
export const DIGEST_ALGORITHMS = ['md5', 'sha1', 'sha256', 'sha512', 'blake2b-512'] as const;
export type DigestAlgorithm = (typeof DIGEST_ALGORITHMS)[number];

/** Several digests in one pass. */
export class DigestSet {
  readonly #hashes: [string, Hash][];

  constructor(algorithms: string[]) {
    this.#hashes = [...new Set(algorithms)].map((algorithm) => [
      algorithm,
      createHash(algorithm.replace('blake2b-', 'blake2b')),
    ]);
  }

  update(chunk: Uint8Array): void {
    for (const [, hash] of this.#hashes) hash.update(chunk);
  }

  /** In hexadecimal, by algorithm. */
  finish(): Record<string, string> {
    return Object.fromEntries(this.#hashes.map(([algorithm, hash]) => [algorithm, hash.digest('hex')]));
  }
}

export async function sha256OfChunks(
  chunks: AsyncIterable<Uint8Array | string>,
  signal?: AbortSignal,
): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) {
    signal?.throwIfAborted();
    hash.update(chunk);
    noteProgress();
  }
  return hash.digest('hex');
}

/** Checks a file's digests against those that its sender gave, and splits off the SHA-256. */
export function checkedDigests(
  path: string,
  found: Record<string, string>,
  promised: [string, string][],
): { sha256: string; fixity: Record<string, string> | null } {
  for (const [algorithm, expected] of promised) {
    if (found[algorithm] === expected) continue;
    const difference = `The ${algorithm} digest of ${quote(path)} is ${found[algorithm]}, not ${expected}`;
    throw new WharfError('digest-mismatch', `${difference}. The file was not kept; send it again.`);
  }
  const { sha256 = '', ...others } = found;
  return { sha256, fixity: Object.keys(others).length > 0 ? others : null };
}

export interface Fingerprint {
  size: number;
  sha256: string;
}

/** What reading a file showed: its fingerprint, why it could not be read, or with null that it is not there. */
export type Examined = Fingerprint | { fault: string } | null;
