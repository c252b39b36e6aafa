// The storage layout extensions that say where in a root an object belongs.
import { z } from 'zod';

import { DIGEST_ALGORITHMS, DigestSet } from '../digests.js';

/** An object's folder below the root, from its id. */
export type Layout = (id: string) => string;

interface Tuples {
  tupleSize: number;
  numberOfTuples: number;
}

const tuples = { tupleSize: z.int().min(0).max(32).default(3), numberOfTuples: z.int().min(0).max(32).default(3) };
const hashed = { ...tuples, digestAlgorithm: z.enum(DIGEST_ALGORITHMS).default('sha256') };
const Delimiter = z.string().min(1);

function digestOf(id: string, algorithm: string): string {
  const digests = new DigestSet([algorithm]);
  digests.update(Buffer.from(id));
  return digests.finish()[algorithm] ?? '';
}

function fitsDigest({ tupleSize, numberOfTuples, digestAlgorithm }: Tuples & { digestAlgorithm: string }): boolean {
  return (
    (tupleSize === 0) === (numberOfTuples === 0) && tupleSize * numberOfTuples <= digestOf('', digestAlgorithm).length
  );
}

const MISFIT = 'tupleSize and numberOfTuples must both be 0 or both not, and must fit in the digest';

function below(text: string, { tupleSize, numberOfTuples }: Tuples, name: string): string {
  const folders = Array.from({ length: numberOfTuples }, (_, index) =>
    text.slice(index * tupleSize, (index + 1) * tupleSize),
  );
  return [...folders, name].join('/');
}

function encodedName(id: string, digest: string): string {
  const encodeByte = (byte: number): string =>
    /[\w-]/.test(String.fromCharCode(byte)) ? String.fromCharCode(byte) : `%${byte.toString(16).padStart(2, '0')}`;
  const encoded = Array.from(Buffer.from(id), encodeByte).join('');
  return encoded.length > 100 ? `${encoded.slice(0, 100)}-${digest}` : encoded;
}

function withoutPrefix(id: string, delimiter: string): string {
  const start = id.toLowerCase().lastIndexOf(delimiter.toLowerCase());
  return start < 0 ? id : id.slice(start + delimiter.length);
}

/** Each turns the extension's config.json into its layout. */
export const LAYOUTS = new Map<string, z.ZodType<Layout>>([
  ['0002-flat-direct-storage-layout', z.object({}).transform((): Layout => (id) => id)],
  [
    '0003-hash-and-id-n-tuple-storage-layout',
    z
      .object(hashed)
      .refine(fitsDigest, MISFIT)
      .transform(
        (config): Layout =>
          (id) => {
            const digest = digestOf(id, config.digestAlgorithm);
            return below(digest, config, encodedName(id, digest));
          },
      ),
  ],
  [
    '0004-hashed-n-tuple-storage-layout',
    z
      .object({ ...hashed, shortObjectRoot: z.boolean().default(false) })
      .refine(fitsDigest, MISFIT)
      .transform(
        (config): Layout =>
          (id) => {
            const digest = digestOf(id, config.digestAlgorithm);
            return below(
              digest,
              config,
              digest.slice(config.shortObjectRoot ? config.tupleSize * config.numberOfTuples : 0),
            );
          },
      ),
  ],
  [
    '0006-flat-omit-prefix-storage-layout',
    z.object({ delimiter: Delimiter }).transform(
      ({ delimiter }): Layout =>
        (id) =>
          withoutPrefix(id, delimiter),
    ),
  ],
  [
    '0007-n-tuple-omit-prefix-storage-layout',
    z
      .object({
        ...tuples,
        delimiter: Delimiter.default(':'),
        zeroPadding: z.enum(['left', 'right']).default('left'),
        reverseObjectRoot: z.boolean().default(false),
      })
      .transform(
        (config): Layout =>
          (id) => {
            const [name, length] = [withoutPrefix(id, config.delimiter), config.tupleSize * config.numberOfTuples];
            const padded = config.zeroPadding === 'left' ? name.padStart(length, '0') : name.padEnd(length, '0');
            return below(config.reverseObjectRoot ? [...padded].reverse().join('') : padded, config, name);
          },
      ),
  ],
]);
