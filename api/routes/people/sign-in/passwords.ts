import { holderNamed } from '../../../../core/people/accounts.js';
import { idForRequest } from '../../../../core/people/idempotency.js';
import {
  type PasswordChange,
  removePassword,
  setPassword,
  signInByPassword,
} from '../../../../core/people/sign-in/passwords.js';
import type { passwordRoutes } from '../../../../model/routes/people/sign-in.js';
import { tokenOf } from '../../../auth.js';
import type { Call, Handlers } from '../../../route.js';
import { attempting } from './common.js';

async function changeOf(call: Call<'user' | 'administrator'>): Promise<PasswordChange> {
  const user = await holderNamed(call.services.catalog, call.principal, call.param('user'));
  const { token } = await tokenOf(call.services.catalog, call.c);
  return { actor: call.principal, tokenId: token.id, user };
}

export const passwordHandlers: Handlers<typeof passwordRoutes> = {
  signIn: (call) => attempting(call, (attempt) => signInByPassword(attempt, call.body)),

  setPassword: async (call) => {
    const { c, services, principal, body } = call;
    const change = await changeOf(call);
    // Not idToCreate, which would store a quick hash of the body, and so of the password.
    const request = ['setPassword', change.user.id];
    const changeId = await idForRequest(services.catalog, principal, c.req.header('idempotency-key'), request);
    await attempting(call, (attempt) => setPassword(attempt, change, { ...body, changeId }));
    return { user: change.user.name, hasPassword: true };
  },

  removePassword: async (call) => {
    const change = await changeOf(call);
    await removePassword(call.services.catalog, change);
    return { user: change.user.name, hasPassword: false };
  },
};
