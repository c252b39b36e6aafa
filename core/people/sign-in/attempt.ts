import type { Catalog, Db } from '../../db/connection.js';
import { recordEvent } from '../audit/events.js';
import type { SignInSettings } from './settings.js';

/** Where an attempt to sign in is made, and from where. */
export interface Attempt {
  catalog: Catalog;
  settings: SignInSettings;
  address: string;
}

export type SignInMethod = 'password' | 'oidc' | 'link';

interface Failure {
  method: SignInMethod;
  address: string;
  userId?: string;
  reason: string;
}

/** A name that is no user's is not recorded, because it may be a password typed in the wrong place. */
export async function recordFailure(db: Db, { userId = 'unknown', ...details }: Failure): Promise<void> {
  await recordEvent(db, { type: 'SIGN_IN_FAILURE', actor: null, subject: { type: 'user', id: userId }, details });
}
