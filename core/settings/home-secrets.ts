import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { withFileLock } from '../../lib/files/file-lock.js';
import { readTextIfPresent, writeFileDurably } from '../../lib/files/files.js';
import type { Home } from './home.js';

export interface Secrets {
  databasePassword: string;
  administratorToken: string;
  nodeToken: string;
  /** The secret half of every S3 key is worked out from it. */
  s3Secret: string;
}

export async function storedSecrets(home: Home): Promise<Record<string, string>> {
  return JSON.parse((await readTextIfPresent(home.secrets)) ?? '{}');
}

export function saveSecrets(home: Home, secrets: Partial<Secrets>): Promise<void> {
  return writeFileDurably(home.secrets, `${JSON.stringify(secrets, null, 2)}\n`, { mode: 0o600 });
}

export function newS3Secret(): string {
  return randomBytes(32).toString('hex');
}

/** For changing the secrets of a home that other processes may be using. */
export async function withSecretsLocked<T>(home: Home, work: () => Promise<T>): Promise<T> {
  await mkdir(home.run, { recursive: true, mode: 0o700 });
  return withFileLock(join(home.run, 'setup.lock'), work);
}

/** Makes it if it is missing, since `wharf setup` need not run again after an upgrade. */
export async function loadS3Secret(home: Home): Promise<string> {
  return (
    (await storedSecrets(home)).s3Secret ??
    withSecretsLocked(home, async () => {
      const secrets = { s3Secret: newS3Secret(), ...(await storedSecrets(home)) };
      await saveSecrets(home, secrets);
      return secrets.s3Secret;
    })
  );
}
