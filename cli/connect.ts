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

/** The server that commands use unless they are told another. `WHARF_TOKEN` is meant for it. */
function usualServer(): ClientOptions | undefined {
  const url = process.env.WHARF_URL;
  if (url) return { url, token: givenToken() };
  const stored = readCredentials(LOGIN_FILE) ?? readCredentials(homeAt().credentials);
  return stored && { url: stored.url, token: givenToken() ?? stored.token };
}

function givenToken(): string | undefined {
  return process.env.WHARF_TOKEN?.trim() || undefined;
}

/** For an address that may have been pasted from any site, and so gets no token that is known to be another's. */
export function connectTo(url: string | undefined): WharfClient {
  if (!url) return connect();
  const usual = usualServer() ?? { url, token: givenToken() };
  const bare = (address: string): string => address.replace(/\/+$/, '');
  const own = [usual, readCredentials(LOGIN_FILE), readCredentials(homeAt().credentials)].find(
    (known) => known?.token && bare(known.url) === bare(url),
  );
  return new WharfClient({ url, token: own?.token, onWarning });
}

/** A stored token is only ever sent to the address that it was stored with. Where no server is known, `fallback` is visited. */
export function connect(fallback?: string): WharfClient {
  const usual = usualServer();
  if (usual) return new WharfClient({ ...usual, onWarning });
  if (fallback) return new WharfClient({ url: fallback, onWarning });
  const advice = 'Start one with "wharf up", use "wharf login", or set WHARF_URL and WHARF_TOKEN, or WHARF_HOME.';
  throw new WharfError('unavailable', `No server is known: there is none in ${homeAt().root}. ${advice}`);
}
