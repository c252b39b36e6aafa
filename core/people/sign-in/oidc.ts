import { messageOf } from '../../../lib/errors.js';
import type { Logger } from '../../../lib/processes/log.js';
import type { NewToken } from '../../../model/people/sign-in.js';
import { transaction } from '../../db/connection.js';
import { type Attempt, recordFailure } from './attempt.js';
import { mappedRoles, profileOf, valuesOf } from './claims.js';
import { followClaim, userOfIdentity } from './identities.js';
import type { Flow, OpenIdProvider } from './openid-provider.js';
import { countAttempt } from './throttle.js';
import { issueSignInToken } from './tokens.js';

export async function signInByOidc(
  attempt: Attempt,
  { provider, answer, flow }: { provider: OpenIdProvider; answer: URL; flow: Flow },
  log: Logger,
): Promise<NewToken> {
  const { catalog, address } = attempt;
  const { nameClaim, groupsClaim, groups } = provider.settings;
  const { claims, ...identity } = await provider.identify(answer, flow).catch(async (error) => {
    // Counted only so that a visitor cannot fill the audit log. A sign-in that the provider confirms is never throttled.
    await countAttempt(attempt);
    await recordFailure(catalog, { method: 'oidc', address, reason: messageOf(error) });
    throw error;
  });
  return transaction(catalog, async (tx) => {
    const user = await userOfIdentity(tx, identity, profileOf(claims, nameClaim));
    const unusable = await followClaim(tx, user, mappedRoles(valuesOf(claims, groupsClaim), groups));
    if (unusable.length > 0) log.warn({ groups: unusable }, 'WHARF_OIDC_GROUPS names groups that nobody can join.');
    return issueSignInToken(tx, attempt, user, 'oidc');
  });
}
