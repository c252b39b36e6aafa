import { must, newUser } from '../../support/people.js';

const password = 'a long enough password';

async function tokenOfAnother({ stack }) {
  return must(stack, 'POST', 'tokens', { user: (await newUser(stack)).name });
}

let withPassword;

async function userWithPassword(stack) {
  const { name } = await newUser(stack);
  await must(stack, 'PUT', `users/${name}/password`, { password });
  return name;
}

// The rows ask for another user's credentials. What users may do to their own is in test/sign-in/.
export const rows = {
  signIn: {
    least: 'anonymous',
    async request({ stack }) {
      withPassword ??= await userWithPassword(stack);
      return { path: 'sign-in', json: { user: withPassword, password } };
    },
  },
  signOut: { least: 'outsider', request: () => ({ path: 'sign-out' }) },
  setPassword: {
    least: 'ADMINISTRATOR',
    request: async ({ stack }) => ({ path: `users/${(await newUser(stack)).name}/password`, json: { password } }),
  },
  removePassword: {
    least: 'ADMINISTRATOR',
    request: async ({ stack }) => ({ path: `users/${(await newUser(stack)).name}/password` }),
  },
  // This stack has no identity provider. test/people/sign-in/oidc.test.ts has one.
  startOidcSignIn: { least: 'nobody', request: () => ({ path: 'sign-in/oidc' }) },
  finishOidcSignIn: { least: 'nobody', request: () => ({ path: 'sign-in/oidc/callback' }) },
  createSignInLink: {
    least: 'ADMINISTRATOR',
    request: async ({ stack }) => ({ path: `users/${(await newUser(stack)).name}/sign-in-links` }),
  },
  createToken: {
    least: 'ADMINISTRATOR',
    request: async ({ stack }) => ({ path: 'tokens', json: { user: (await newUser(stack)).name } }),
  },
  listTokens: { least: 'ADMINISTRATOR', request: () => ({ path: 'tokens?user=admin' }) },
  revokeToken: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `tokens/${(await tokenOfAnother(world)).id}` }),
  },
};
