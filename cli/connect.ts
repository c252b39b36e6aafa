import { readFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WharfClient } from '../client/client.js';
import type { ClientOptions } from '../client/http.js';
import { homeAt, USER_FOLDERS } from '../core/settings/home.js';
import { systemCode, WharfError } from '../lib/errors.js';
import { writeFileDurably } from '../lib/files/files.js';
import { onWarning } from './output.js';

export const LOGIN_FILE = join(USER_FOLDERS.config, 'login.json');

function readCredentials(file: string): ClientOptions | undefined {
  try {
    const { url, token } = JSON.parse(readFileSync(file, 'utf8').trim());
    if (typeof url === 'string') return { url, token };
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    if (systemCode(error)) throw error;
    // Reported below, without the text, which may hold a token.
  }
  throw new WharfError('invalid-request', `${file} should hold JSON like {"url": "…", "token": "…"}.`);
}

export async function saveLogin(credentials: ClientOptions): Promise<void> {
  await mkdir(dirname(LOGIN_FILE), { recursive: true });
  await writeFileDurably(LOGIN_FILE, JSON.stringify(credentials), { mode: 0o600 });
}

/** A stored token is only ever sent to the address that it was stored with. Where no server is known, `fallback` is visited. */
export function connect(fallback?: string): WharfClient {
  const { WHARF_URL: url, WHARF_TOKEN } = process.env;
  const token = WHARF_TOKEN?.trim() || undefined;
  if (url) return new WharfClient({ url, token, onWarning });
  const home = homeAt();
  const stored = readCredentials(LOGIN_FILE) ?? readCredentials(home.credentials);
  if (stored) return new WharfClient({ url: stored.url, token: token ?? stored.token, onWarning });
  if (fallback) return new WharfClient({ url: fallback, onWarning });
  const advice = 'Start one with "wharf up", use "wharf login", or set WHARF_URL and WHARF_TOKEN, or WHARF_HOME.';
  throw new WharfError('unavailable', `No server is known: there is none in ${home.root}. ${advice}`);
}
