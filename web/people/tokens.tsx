// The part of an account's page with its tokens and S3 keys.

import { keyExports, SHORTENED, type Token, type TokenRequest } from '../../model/people/sign-in.js';
import { Field, Form, Tick } from '../kit/forms.js';
import { Secret, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { FormValues, Visit } from '../kit/visit.js';

type Actions = NonNullable<Screen['actions']>;

const ORIGINS = {
  request: 'Unnamed',
  password: 'A sign-in by password',
  oidc: 'A sign-in through the institution',
  link: 'A sign-in by link',
  home: 'In credentials.json',
};

const nameOf = ({ label, origin }: Token): string => label ?? ORIGINS[origin];

function endingCells(token: Token) {
  return [
    token.expiresAt ? <When time={token.expiresAt} /> : 'never',
    <Form action="revoke" on={{ id: token.id }} submit="Revoke" subject={nameOf(token)} />,
  ];
}

function Purpose({ label }: { label: string }) {
  return (
    <>
      <Field name="label" label={label} required />
      <Field
        name="expires"
        label="Valid for"
        value="30d"
        options={[
          ['1d', 'A day'],
          ['30d', '30 days'],
          ['90d', '90 days'],
          ['365d', 'A year'],
        ]}
      />
    </>
  );
}

export function Tokens({ tokens }: { tokens: Token[] }) {
  return (
    <>
      <h2>Tokens</h2>
      <p class="hint">
        A token lets the command <code>wharf</code>, a script or WebDAV act as this user.
      </p>
      <Table
        label="Tokens"
        columns={['Token', 'May', 'Expires', '_Revoke']}
        empty="There is no active token. Make one below."
        rows={tokens
          .filter(({ accessKeyId }) => !accessKeyId)
          .map((token) => [nameOf(token), token.readOnly ? 'only read' : 'read and write', ...endingCells(token)])}
      />
      <Form action="addToken" submit="Make a token" isInline>
        <Purpose label="What it is for" />
        <Tick name="readOnly" label="Read-only" />
      </Form>
      <h2 id="s3">S3 keys</h2>
      <p class="hint">
        A key lets pandas, polars, DuckDB, rclone and other S3 clients read what this user may read. It changes nothing.
        Published data needs no key.
      </p>
      <Table
        label="S3 keys"
        columns={['Key', 'Access key id', 'Expires', '_Revoke']}
        empty="There is no active key. Make one below."
        rows={tokens
          .filter(({ accessKeyId }) => accessKeyId)
          .map((token) => [nameOf(token), <code>{token.accessKeyId}</code>, ...endingCells(token)])}
      />
      <Form action="addKey" submit="Make an S3 key" isInline>
        <Purpose label="Where you will use it" />
      </Form>
    </>
  );
}

/** `holderAt` says whose account a page is about. */
export function tokenActions(holderAt: (visit: Visit) => string): Actions {
  const create = (visit: Visit, form: FormValues, kind: TokenRequest) =>
    visit.client.signIn.createToken({
      user: holderAt(visit),
      label: form.optional('label'),
      expires: form.optional('expires'),
      ...kind,
    });
  return {
    async revoke({ client }, form) {
      const { accessKeyId } = await client.signIn.revokeToken(form.text('id'));
      return { note: `The ${accessKeyId ? 'key' : 'token'} is revoked.` };
    },
    async addToken(visit, form) {
      const { token, isShortened } = await create(visit, form, { readOnly: form.isTicked('readOnly') });
      return {
        secret: (
          <Secret text={token}>
            Copy the token now. <code>wharf login {visit.site.publicUrl}</code> asks for it. {isShortened && SHORTENED}
          </Secret>
        ),
      };
    },
    async addKey(visit, form) {
      const key = await create(visit, form, { s3: true });
      return {
        secret: (
          <Secret text={keyExports(key).join('\n')}>
            Copy the key now, into the shell from which you start Python or rclone. In a notebook, set these three in{' '}
            <code>os.environ</code>. {key.isShortened && SHORTENED}
          </Secret>
        ),
      };
    },
  };
}
