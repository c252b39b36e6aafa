import { userNamed } from '../../../core/catalog/users.js';
import type { signInLinkRoutes } from '../../../core/model/routes/sign-in.js';
import { INVITATION_PATH, SIGN_IN_LINK_PATH } from '../../../core/model/sign-in.js';
import { expiryOf } from '../../../core/sign-in/expiry.js';
import { issueSignInLink } from '../../../core/sign-in/links.js';
import { tokenOf } from '../../auth.js';
import type { Handlers } from '../../route.js';
import { forbidCaching, settings } from './common.js';

export const signInLinkHandlers: Handlers<typeof signInLinkRoutes> = {
  createSignInLink: async ({
    c,
    services: { catalog, publicUrl },
    principal,
    param,
    body,
    idToCreate,
    secretToCreate,
  }) => {
    const [user, code] = [await userNamed(catalog, param('user')), await secretToCreate()];
    const expiresAt = await issueSignInLink(catalog, principal, user, {
      id: await idToCreate(),
      secret: code,
      madeWith: (await tokenOf(catalog, c)).token.id,
      expiresAt: expiryOf(body.expires, settings),
    });
    forbidCaching(c);
    return {
      user: user.name,
      url: `${publicUrl}${user.id === principal.id ? SIGN_IN_LINK_PATH : INVITATION_PATH}?code=${code}`,
      expiresAt: expiresAt.toISOString(),
    };
  },
};
