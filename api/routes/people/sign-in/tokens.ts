import { holderNamed } from '../../../../core/people/accounts.js';
import { expiryOf } from '../../../../core/people/sign-in/expiry.js';
import { issueToken, listTokens, newSecret, revokeTokenById, signOut } from '../../../../core/people/sign-in/tokens.js';
import type { tokenRoutes } from '../../../../model/routes/people/sign-in.js';
import { tokenOf } from '../../../auth.js';
import type { Handlers } from '../../../route.js';
import { forbidCaching, settings } from './common.js';

export const tokenHandlers: Handlers<typeof tokenRoutes> = {
  signOut: async ({ c, services: { catalog }, principal }) =>
    signOut(catalog, principal, (await tokenOf(catalog, c)).token),

  createToken: async ({ c, services: { catalog }, principal, body, idToCreate, secretToCreate }) => {
    const { user: name, expires, ...fields } = body;
    const user = await holderNamed(catalog, principal, name);
    const [expiresAt, id] = [expiryOf(expires, settings), await idToCreate()];
    const [{ token: madeWith }, secret] = [await tokenOf(catalog, c), newSecret(await secretToCreate())];
    forbidCaching(c);
    return issueToken(catalog, principal, user, { ...fields, id, expiresAt, secret, madeWith });
  },

  listTokens: async ({ services: { catalog }, principal, query }) =>
    listTokens(catalog, await holderNamed(catalog, principal, query.user), query),

  revokeToken: ({ services, principal, param }) => revokeTokenById(services.catalog, principal, param('id')),
};
