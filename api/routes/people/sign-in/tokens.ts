import { holderNamed } from '../../../../core/people/accounts.js';
import { issueAccessKey } from '../../../../core/people/sign-in/access-keys.js';
import { expiryOf } from '../../../../core/people/sign-in/expiry.js';
import { issueToken, listTokens, newSecret, revokeTokenById, signOut } from '../../../../core/people/sign-in/tokens.js';
import type { tokenRoutes } from '../../../../model/routes/people/sign-in.js';
import { tokenOf } from '../../../auth.js';
import type { Handlers } from '../../../route.js';
import { forbidCaching, settings } from './common.js';

export const tokenHandlers: Handlers<typeof tokenRoutes> = {
  signOut: async ({ c, services: { catalog }, principal }) =>
    signOut(catalog, principal, (await tokenOf(catalog, c)).token),

  createToken: async ({ c, services, principal, body, idToCreate, secretToCreate }) => {
    const [{ catalog }, { user: name, expires, s3, ...fields }] = [services, body];
    const user = await holderNamed(catalog, principal, name);
    const [expiresAt, id] = [expiryOf(expires, settings), await idToCreate()];
    const [{ token: madeWith }, secret] = [await tokenOf(catalog, c), newSecret(await secretToCreate())];
    forbidCaching(c);
    const wanted = { ...fields, id, expiresAt, secret, madeWith };
    return s3 ? issueAccessKey(services, principal, user, wanted) : issueToken(catalog, principal, user, wanted);
  },

  listTokens: async ({ services: { catalog }, principal, query }) =>
    listTokens(catalog, await holderNamed(catalog, principal, query.user), query),

  revokeToken: ({ services, principal, param }) => revokeTokenById(services.catalog, principal, param('id')),
};
