import { WharfError } from '../../lib/errors.js';
import { isAdministrator, type NodePrincipal, type Principal, type UserPrincipal } from '../../model/people/roles.js';
import type { Audience } from '../../model/routes/contract.js';

/** Who is calling, once a route's audience has admitted them. */
export interface Audiences {
  anyone: Principal;
  token: UserPrincipal | NodePrincipal;
  user: UserPrincipal;
  administrator: UserPrincipal;
  node: NodePrincipal;
}

export function admit<Who extends Audience>(principal: Principal, audience: Who): Audiences[Who] {
  if (audience !== 'anyone' && principal.type === 'anonymous') {
    throw new WharfError('unauthenticated', 'That takes a token. Send it as "Authorization: Bearer TOKEN".');
  }
  if (audience === 'administrator' && !isAdministrator(principal))
    throw new WharfError('forbidden', 'Only an administrator may do that.');
  if ((audience === 'user' || audience === 'node') && principal.type !== audience) {
    throw new WharfError('forbidden', `Only a ${audience} may do that.`);
  }
  return principal as Audiences[Who];
}

export function checkMayWrite(principal: Principal): void {
  if (principal.type === 'user' && principal.readOnly) throw new WharfError('forbidden', 'This token is read-only.');
}
