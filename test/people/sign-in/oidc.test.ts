import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { listen } from '../../../lib/processes/ports.js';
import { ownStack } from '../../support/fixtures.js';
import { must } from '../../support/people.js';

const client = { client_id: 'wharf', client_secret: 'a secret for tests' };
const accounts = {};
const server = createServer();
const groups = { 'urn:lab:staff': { lab: 'contributor' }, 'urn:lab:heads': { lab: 'MANAGER' } };
let issuer;

const stack = ownStack(async () => {
  ({ url: issuer } = await listen(server, '127.0.0.1', 0));
  return {
    WHARF_OIDC_ISSUER: issuer,
    WHARF_OIDC_CLIENT_ID: client.client_id,
    WHARF_OIDC_CLIENT_SECRET: client.client_secret,
    WHARF_OIDC_GROUPS: JSON.stringify(groups),
  };
});

beforeAll(async () => {
  const provider = new Provider(issuer, {
    clients: [{ ...client, redirect_uris: [`${stack.credentials.url}/api/v1/sign-in/oidc/callback`] }],
    claims: { profile: ['preferred_username', 'name', 'groups'], email: ['email'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
  });
  server.on('request', provider.callback());
  await must(stack, 'POST', 'groups', { name: 'lab' });
});
afterAll(() => server.close());

/** Does what a browser would, up to the address by which the provider sends it back. */
async function visitProvider(subject) {
  const cookies = new Map();
  async function open(url, init = {}) {
    const headers = { cookie: [...cookies].map((pair) => pair.join('=')).join('; '), ...init.headers };
    const response = await fetch(url, { ...init, headers, redirect: 'manual' });
    for (const cookie of response.headers.getSetCookie()) cookies.set(...cookie.split(';')[0].split('='));
    return response;
  }
  let url = `${stack.credentials.url}/api/v1/sign-in/oidc`;
  while (!url.includes('/oidc/callback?')) {
    let response = await open(url);
    if (response.status === 200) {
      const prompt = /name="prompt" value="(\w+)"/.exec(await response.text())[1];
      response = await open(url, {
        method: 'POST',
        body: new URLSearchParams({ prompt, login: subject, password: 'any' }),
      });
    }
    if (!response.headers.has('location')) throw new Error(await response.text());
    url = new URL(response.headers.get('location'), url).href;
  }
  return { url, open };
}

async function signIn(subject, claims) {
  accounts[subject] = claims;
  const { url, open } = await visitProvider(subject);
  const { token } = await (await open(url, { headers: { accept: 'application/json' } })).json();
  return {
    ...(await must(stack, 'GET', 'me', undefined, { token })),
    inLab: (await must(stack, 'GET', 'groups/lab', undefined, { token })).role,
  };
}

test('creates a user at the first sign-in, and follows the groups claim at each', async () => {
  const profile = { preferred_username: 'user1', name: 'Test User 1', email: 'user1@example.org' };
  const first = await signIn('s1', { ...profile, groups: ['urn:lab:staff', 'urn:unmapped'] });
  expect(first).toMatchObject({
    name: 'user1',
    fullName: 'Test User 1',
    email: profile.email,
    maxRole: 'MANAGER',
    inLab: 'MEMBER',
  });
  expect(await signIn('s1', { ...profile, groups: Object.keys(groups) })).toMatchObject({
    id: first.id,
    inLab: 'MANAGER',
  });
  expect(await signIn('s1', { preferred_username: 'renamed' })).toMatchObject({ id: first.id, inLab: 'NO_ACCESS' });
  await must(stack, 'PUT', 'groups/lab/members/user1', { role: 'viewer' });
  expect(await signIn('s1', profile)).toMatchObject({ inLab: 'GUEST' });
});

test('never gives someone an existing account for claiming its name', async () => {
  expect(await signIn('s2', { preferred_username: 'admin' })).toMatchObject({
    name: expect.stringMatching(/^admin-\w{4}$/),
    maxRole: 'MANAGER',
  });
});

test('shows a browser its token, once, and only the browser that began the sign-in', async () => {
  const { url, open } = await visitProvider('s3');
  expect((await fetch(url)).status).toBe(401);
  const page = await open(url, { headers: { accept: 'text/html' } });
  expect(page.headers.get('cache-control')).toBe('no-store');
  const [token] = /wharf_[\w-]+/.exec(await page.text());
  expect((await stack.api('GET', 'me', { token })).http).toBe(200);
  expect((await open(url)).status).toBe(401);
});

test('refuses a code that the provider did not give, and records that', async () => {
  const { url, open } = await visitProvider('s4');
  expect((await (await open(url.replace('code=', 'code=x'))).json()).detail).toContain('invalid_grant');
  expect((await must(stack, 'GET', 'events?limit=1')).items).toMatchObject([
    { type: 'SIGN_IN_FAILURE', details: { method: 'oidc' } },
  ]);
});
