import { must } from './people.js';

/** Asks for a page as a browser does, without starting one. */
export function visitOf(stack) {
  return (path, { cookie, form, headers, ...init } = {}) =>
    stack.fetch(path, {
      token: null,
      redirect: 'manual',
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
      ...init,
      headers: { accept: 'text/html', ...(cookie && { cookie }), ...headers },
    });
}

export async function signInLink(stack, { name }, json, options) {
  return (await must(stack, 'POST', `users/${name}/sign-in-links`, json, options)).url.replace('invitation', 'link');
}

/** A session's cookie, and the token of its forms. */
export async function signIn(stack, user) {
  const visit = visitOf(stack);
  const cookie = (await visit(await signInLink(stack, user))).headers.get('set-cookie').split(';')[0];
  const token = /name="token" value="(\w+)"/.exec(await (await visit('/account', { cookie })).text())[1];
  return { cookie, token };
}
