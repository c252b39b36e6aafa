import { transaction } from '../../../../core/db/connection.js';
import { expiryOf } from '../../../../core/people/sign-in/expiry.js';
import {
  findToken,
  isFromSignIn,
  issueToken,
  listTokens,
  newSecret,
  presentToken,
  revokeToken,
} from '../../../../core/people/sign-in/tokens.js';
import { WharfError } from '../../../../lib/errors.js';
import { quote } from '../../../../lib/paths.js';
import { isAdministrator } from '../../../../model/people/roles.js';
import type { tokenRoutes } from '../../../../model/routes/people/sign-in.js';
import { tokenOf } from '../../../auth.js';
import type { Handlers } from '../../../route.js';
import { forbidCaching, holderNamed, settings } from './common.js';

export const tokenHandlers: Handlers<typeof tokenRoutes> = {
  signOut: async ({ c, services: { catalog }, principal }) => {
    const { token } = await tokenOf(catalog, c);
    if (!isFromSignIn(token)) return presentToken(token, principal);
    return presentToken(await transaction(catalog, (tx) => revokeToken(tx, principal, token)), principal);
  },

  createToken: async (call) => {
    const { user: name, expires, ...fields } = call.body;
    const user = await holderNamed(call, name);
    const [wanted, id] = [expiryOf(expires, settings), await call.idToCreate()];
    // A token that could make a longer-lived one would never end. A fresh sign-in may, since that is what it is for.
    const { token: own } = await tokenOf(call.services.catalog, call.c);
    const latest = own.origin === 'request' && user.id === own.userId ? own.expiresAt : null;
    const expiresAt = latest && latest < wanted ? latest : wanted;
    const secret = newSecret(await call.secretToCreate());
    forbidCaching(call.c);
    return transaction(call.services.catalog, (tx) =>
      issueToken(tx, call.principal, user, { ...fields, id, origin: 'request', expiresAt }, secret),
    );
  },

  listTokens: async (call) => listTokens(call.services.catalog, await holderNamed(call, call.query.user), call.query),

  revokeToken: async ({ services: { catalog }, principal, param }) => {
    const { token, user } = (await findToken(catalog, param('id'))) ?? {};
    if (!token || !user || (user.id !== principal.id && !isAdministrator(principal)))
      throw new WharfError('not-found', `There is no token with the id ${quote(param('id'))} that you may revoke.`);
    return presentToken(await transaction(catalog, (tx) => revokeToken(tx, principal, token)), user);
  },
};
