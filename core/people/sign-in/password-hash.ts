import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { WharfError } from '../../../lib/errors.js';
import type { PasswordHash } from '../../../model/people/sign-in.js';

/** One of OWASP's settings. It takes 32 MiB. */
const COST = { N: 2 ** 15, r: 8, p: 3 };
const KEY_BYTES = 32;
/** Hashes run on the four threads that also read and write files. */
const MAX_RUNNING = 2;
const MAX_WAITING = 32;

let running = 0;
const waiting: (() => void)[] = [];

async function inTurn<T>(work: () => Promise<T>): Promise<T> {
  if (running < MAX_RUNNING) running++;
  else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
  else throw new WharfError('too-many-attempts', 'Too many passwords are being checked. Try again in a few seconds.');
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}

/** Keyboards differ in how they compose the same letters. */
export function normalised(password: string): string {
  return password.normalize('NFKC');
}

function deriveKey(password: string, { scrypt: cost, salt }: Omit<PasswordHash, 'key'>): Promise<Buffer> {
  const options = { ...cost, maxmem: 256 * cost.N * cost.r };
  return inTurn(
    () =>
      new Promise((resolve, reject) => {
        scrypt(normalised(password), Buffer.from(salt, 'base64'), KEY_BYTES, options, (error, key) =>
          error ? reject(error) : resolve(key),
        );
      }),
  );
}

export async function hashPassword(password: string, cost = COST): Promise<PasswordHash> {
  const recipe = { scrypt: cost, salt: randomBytes(16).toString('base64') };
  return { ...recipe, key: (await deriveKey(password, recipe)).toString('base64') };
}

/** Without a hash it does the same work, so that the time taken does not tell who has a password. */
export async function matchesHash(password: string, hash: PasswordHash | undefined): Promise<boolean> {
  const key = await deriveKey(password, hash ?? { scrypt: COST, salt: '' });
  return hash !== undefined && timingSafeEqual(key, Buffer.from(hash.key, 'base64'));
}
