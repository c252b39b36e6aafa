import { rm } from 'node:fs/promises';
import type { Command } from 'commander';
import { WharfClient } from '../../../client/client.js';
import { messageOf, systemCode } from '../../../lib/errors.js';
import { readTextIfPresent } from '../../../lib/files/files.js';
import { keyExports, SHORTENED, type Token, type TokenRequest } from '../../../model/people/sign-in.js';
import { connect, LOGIN_FILE, saveLogin } from '../../connect.js';
import { isJson, print, say } from '../../output.js';
import { printList } from '../../printing.js';
import { readNewPassword, readSecret } from '../../secret-input.js';

async function obtainToken(url: string, user: string | undefined): Promise<string> {
  const visitor = new WharfClient({ url });
  if (user === undefined) return (await readSecret('token')).trim();
  return (await visitor.signIn.withPassword({ user, password: await readSecret('password') })).token;
}

const HEADING = ['ID', 'STATE', 'EXPIRES', 'RIGHTS', 'ORIGIN', 'LABEL'];

function rowOf({ id, state, expiresAt, readOnly, accessKeyId, origin, label }: Token): string[] {
  const rights = accessKeyId ? 'read-only,s3' : readOnly ? 'read-only' : 'full';
  return [id, state, expiresAt ?? 'never', rights, origin, label ?? ''];
}

export function declare(wharf: Command): void {
  wharf
    .command('login <url>')
    .description('remember a server and your token, which is read from standard input')
    .option('--user <name>', "read this user's password instead, and sign in with it")
    .action(async (url: string, options: { user?: string }) => {
      const credentials = { url, token: await obtainToken(url, options.user) };
      const user = await new WharfClient(credentials).me();
      await saveLogin(credentials);
      print(user, [`Signed in to ${url} as ${user.name}.`]);
    });

  wharf
    .command('logout')
    .description('forget that server and token, and revoke the token if a sign-in gave it')
    .action(async () => {
      const stored = await readTextIfPresent(LOGIN_FILE);
      await rm(LOGIN_FILE, { force: true });
      try {
        if (stored) await new WharfClient(JSON.parse(stored)).signIn.signOut();
      } catch (error) {
        // A syntax error would quote the file, which holds a token.
        const reason = error instanceof SyntaxError ? `${LOGIN_FILE} was damaged.` : messageOf(error);
        if (systemCode(error) !== 'unauthenticated') say(`The token is forgotten, but was not revoked. ${reason}`);
      }
      print({}, ['Signed out.']);
    });

  wharf
    .command('password')
    .description('set a password; standard input gives the present one, if needed, then the new one')
    .option('--user <name>', 'whose password (default: yours)')
    .option('--remove', 'remove it instead; for administrators')
    .action(async ({ user, remove }: { user?: string; remove?: boolean }) => {
      const client = connect();
      const { name } = await client.me();
      const holder = user ?? name;
      const state = remove
        ? await client.signIn.removePassword(holder)
        : await client.signIn.setPassword(holder, await readNewPassword(holder.toLowerCase() === name.toLowerCase()));
      print(state, [`${state.user} has ${state.hasPassword ? 'a new' : 'no'} password.`]);
    });

  wharf
    .command('sign-in-link')
    .description('make a link that signs a browser in, once; for administrators')
    .option('--user <name>', 'whom it signs in (default: you)')
    .option('--expires <when>', 'a duration such as 12h or 7d, or a date (default: 1d)')
    .action(async ({ user, expires }: { user?: string; expires?: string }) => {
      const client = connect();
      const link = await client.signIn.createLink(user ?? (await client.me()).name, { expires });
      print(link, [link.url]);
    });

  const token = wharf.command('token').description('make, list and revoke tokens and S3 keys');
  token
    .command('create')
    .description('make a token, which is shown only once')
    .option('--user <name>', 'whose token (default: yours)')
    .option('--read-only', 'a token that changes nothing')
    .option('--s3', 'a read-only key for S3 clients, printed as lines for a shell')
    .option('--label <text>', 'what it is for')
    .option('--expires <when>', "a duration such as 12h or 30d, or a date (default: the server's setting)")
    .action(async ({ user, readOnly, s3, label, expires }: TokenRequest) => {
      const created = await connect().signIn.createToken({ user, readOnly, s3, label, expires });
      print(created, s3 ? keyExports(created) : [created.token]);
      if (isJson()) return;
      say(`Its id is ${created.id}, and it expires at ${created.expiresAt}.`);
      if (expires && created.isShortened) say(SHORTENED);
    });
  token
    .command('list')
    .description('list active tokens')
    .option('--user <name>', 'whose tokens (default: yours)')
    .option('--all', 'expired and revoked ones too')
    .action(({ user, all }: { user?: string; all?: boolean }) =>
      printList(
        ({ signIn }, cursor) => signIn.listTokens({ user, state: all ? 'any' : 'active', cursor }),
        rowOf,
        HEADING,
      ),
    );
  token
    .command('revoke <id>')
    .description('end a token or an S3 key at once')
    .action(async (id: string) => {
      const token = await connect().signIn.revokeToken(id);
      print(token, [`The token ${token.id} of ${token.user} is ${token.state}.`]);
    });
}
