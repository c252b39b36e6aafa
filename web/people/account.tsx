// One's own account, and for administrators anyone's.

import type { Child } from 'hono/jsx';
import type { User } from '../../model/people/users.js';
import { adminView } from '../kit/admin-frame.js';
import { nameOfRole, roleOptions, unitOptions } from '../kit/choices.js';
import { Field, FoldedForm, Form } from '../kit/forms.js';
import { Pager, Secret, When } from '../kit/parts.js';
import { noting, type Screen, type Sequel } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { Tokens, tokenActions } from './tokens.js';

type Actions = NonNullable<Screen['actions']>;

const nameAt = (visit: Visit): string => visit.param('name') || (visit.user?.name ?? '');

async function showAccount(visit: Visit): Promise<{ user: User; content: Child }> {
  const { client, isAdministrator } = visit;
  const user = await client.people.getUser(nameAt(visit));
  const [tokens, units] = await Promise.all([
    client.signIn.listTokens({ user: user.name, cursor: visit.cursor }),
    isAdministrator && unitOptions(visit),
  ]);
  const content = (
    <>
      <p class="faint">
        In the unit {user.unit}. The highest role that counts anywhere is {nameOfRole(user.maxRole)}.
      </p>
      <Form action="save" submit="Save">
        <div class="row">
          <Field name="fullName" label="Full name" value={user.fullName} hint="New deposits name this creator." />
          <Field name="email" label="E-mail" type="email" value={user.email} hint="For the administrators." />
        </div>
        {units && (
          <div class="row">
            <Field
              name="maxRole"
              label="Highest role"
              value={user.maxRole}
              options={[['NO_ACCESS', 'none: the account is closed'], ...roleOptions('ADMINISTRATOR')]}
            />
            <Field name="unit" label="Home unit" value={user.unit} options={units} />
          </div>
        )}
      </Form>
      <FoldedForm title="Set a password" action="setPassword" submit="Set the password">
        {user.id === visit.user?.id && (
          <Field
            name="current"
            label="Present password"
            type="password"
            autocomplete="current-password"
            hint="If you have one."
          />
        )}
        <Field name="password" label="New password" type="password" autocomplete="new-password" required />
      </FoldedForm>
      <Tokens tokens={tokens.items} />
      <Pager next={tokens.next} />
    </>
  );
  return { user, content };
}

const actions: Actions = {
  save: (visit, form) =>
    visit.client.people
      .editUser(nameAt(visit), {
        fullName: form.optional('fullName') ?? null,
        email: form.optional('email') ?? null,
        maxRole: form.optional('maxRole'),
        unit: form.optional('unit'),
      })
      .then(noting('Saved.')),
  setPassword: (visit, form) =>
    visit.client.signIn
      .setPassword(nameAt(visit), {
        password: form.exact('password') ?? '',
        current: form.exact('current') || undefined,
      })
      .then(noting('The password is set.')),
  ...tokenActions(nameAt),
};

export const account: Screen = {
  path: '/account',
  audience: 'user',
  async show(visit) {
    const { user, content } = await showAccount(visit);
    const heading = (
      <div class="buttons spread">
        <h1>{user.name}</h1>
        <form method="post" action="/sign-out">
          <button type="submit" class="plain">
            Sign out
          </button>
        </form>
      </div>
    );
    return { title: 'Your account', heading, content, isNarrow: true };
  },
  actions,
};

export async function invitation({ client }: Visit, name: string): Promise<Sequel> {
  const { url, expiresAt } = await client.signIn.createLink(name, { expires: '7d' });
  return {
    secret: (
      <Secret text={url}>
        Send {name} this link. It signs them in once, until <When time={expiresAt} />; they can then set a password.
      </Secret>
    ),
  };
}

export const userScreen: Screen = {
  path: '/admin/users/:name',
  audience: 'administrator',
  async show(visit) {
    const { user, content } = await showAccount(visit);
    const heading = (
      <div class="buttons spread">
        <h2>{user.name}</h2>
        <Form action="invite" submit="Make a sign-in link" />
      </div>
    );
    return adminView('Users', [heading, content]);
  },
  actions: { ...actions, invite: (visit) => invitation(visit, nameAt(visit)) },
};
