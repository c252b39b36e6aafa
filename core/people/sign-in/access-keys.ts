// A signature can be checked only with the secret itself, so a hash will not do as it does for tokens. An S3 key's secret
// is worked out from its token's row and a secret of the home's, and stored nowhere.

import { createHmac } from 'node:crypto';
import { WharfError } from '../../../lib/errors.js';
import { sha256Of } from '../../../lib/ids.js';
import { S3_BUCKET } from '../../../model/objects/s3-keys.js';
import type { Actor } from '../../../model/people/events.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import { type NewToken, tokenIdOfKey } from '../../../model/people/sign-in.js';
import type { Catalog } from '../../db/connection.js';
import type { Remember } from '../../db/unchanged.js';
import { principalOf } from '../users.js';
import { checkMaySignIn, endingOf, findToken, issueToken, newSecret, stateOf, type WantedToken } from './tokens.js';

export interface KeyServices {
  catalog: Catalog;
  s3Secret: string;
}

export interface AccessKey {
  secret: string;
  principal: UserPrincipal;
}

function secretOfKey(s3Secret: string, tokenHash: string): string {
  return newSecret(createHmac('sha256', s3Secret).update(tokenHash).digest('base64url'));
}

/** Like `issueToken`, it checks no rights. */
export async function issueAccessKey(
  { catalog, s3Secret, publicUrl }: KeyServices & { publicUrl: string },
  actor: Actor,
  user: Actor,
  wanted: WantedToken,
): Promise<NewToken> {
  const secretAccessKey = secretOfKey(s3Secret, sha256Of(wanted.secret));
  const fields = { ...wanted, readOnly: true, s3SecretHash: sha256Of(secretAccessKey) };
  const token = await issueToken(catalog, actor, user, fields);
  return { ...token, secretAccessKey, endpoint: publicUrl, bucket: S3_BUCKET };
}

export async function activeAccessKey(
  { catalog, s3Secret }: KeyServices,
  remember: Remember,
  accessKeyId: string,
): Promise<AccessKey> {
  const refuse = (reason: string, hasExpired = false): WharfError =>
    new WharfError(
      hasExpired ? 'expired' : 'unauthenticated',
      `This key ${reason}. Make one with "wharf token create --s3". What is published needs none: tell your client to read anonymously.`,
    );
  const id = tokenIdOfKey(accessKeyId);
  const { token, user } = (id && (await remember(`token ${id}`, () => findToken(catalog, id)))) || {};
  if (!token?.s3SecretHash || !user) throw refuse('is not known here');
  checkMaySignIn(user);
  if (stateOf(token) !== 'active') throw refuse(endingOf(token), stateOf(token) === 'expired');
  const secret = secretOfKey(s3Secret, token.secretHash);
  if (sha256Of(secret) !== token.s3SecretHash) throw refuse("ended when the server's S3 secret was replaced");
  return { secret, principal: principalOf(user, true) };
}
