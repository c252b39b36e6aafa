import { expiryOf } from '../../../../core/people/sign-in/expiry.js';
import { issueSignInLink } from '../../../../core/people/sign-in/links.js';
import { userNamed } from '../../../../core/people/users.js';
import { INVITATION_PATH, SIGN_IN_LINK_PATH } from '../../../../model/people/sign-in.js';
import type { signInLinkRoutes } from '../../../../model/routes/people/sign-in.js';
import { tokenOf } from '../../../auth.js';
import type { Handlers } from '../../../route.js';
import { forbidCaching, settings } from './common.js';

export const signInLinkHandlers: Handlers<typeof signInLinkRoutes> = {
  createSignInLink: async ({ c, services, principal, param, body, idToCreate, secretToCreate }) => {
    const { catalog, publicUrl } = services;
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
