import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WharfClient } from '../client/client.js';
import type { ClientOptions } from '../client/http.js';
import { homeAt, USER_FOLDERS } from '../core/settings/home.js';
import { WharfError } from '../lib/errors.js';
import { readTextIfPresent, writeFileDurably } from '../lib/files/files.js';
import { onWarning } from './output.js';

export const LOGIN_FILE = join(USER_FOLDERS.config, 'login.json');

async function readCredentials(file: string): Promise<ClientOptions | undefined> {
  const text = await readTextIfPresent(file);
  if (text === undefined) return undefined;
  try {
    const { url, token } = JSON.parse(text.trim());
    if (typeof url === 'string') return { url, token };
  } catch {
    // Reported below, without the text, which may hold a token.
  }
  throw new WharfError('invalid-request', `${file} should hold JSON like {"url": "…", "token": "…"}.`);
}

export async function saveLogin(credentials: ClientOptions): Promise<void> {
  await mkdir(dirname(LOGIN_FILE), { recursive: true });
  await writeFileDurably(LOGIN_FILE, JSON.stringify(credentials), { mode: 0o600 });
}

/** A stored token is only ever sent to the address that it was stored with. */
export async function connect(): Promise<WharfClient> {
  const { WHARF_URL: url, WHARF_TOKEN } = process.env;
  const token = WHARF_TOKEN?.trim() || undefined;
  if (url) return new WharfClient({ url, token, onWarning });
  const home = homeAt();
  const stored = (await readCredentials(LOGIN_FILE)) ?? (await readCredentials(home.credentials));
  if (stored) return new WharfClient({ url: stored.url, token: token ?? stored.token, onWarning });
  const advice = 'Start one with "wharf up", use "wharf login", or set WHARF_URL and WHARF_TOKEN, or WHARF_HOME.';
  throw new WharfError('unavailable', `No server is known: there is none in ${home.root}. ${advice}`);
}
