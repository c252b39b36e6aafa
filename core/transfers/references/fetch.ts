import type { IncomingMessage } from 'node:http';
import http from 'node:http';
import https from 'node:https';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { VERSION } from '../../../lib/version.js';
import type { Db } from '../../db/connection.js';
import type { Reference } from '../../objects/files/trees.js';
import { isAllowed, listAllowedHosts } from './hosts.js';

const MOST_REDIRECTS = 10;
const SILENCE_MS = 60_000;

function get(url: URL, signal?: AbortSignal): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { signal, timeout: SILENCE_MS, headers: { 'user-agent': `Datawharf/${VERSION}` } };
    const request = (url.protocol === 'https:' ? https : http).get(url, options, resolve);
    request.on('error', reject).on('timeout', () => request.destroy(new Error('it has gone silent')));
  });
}

/** The bytes of a file that lives elsewhere. Each host on the way to it must be on the allow-list. */
export async function* readReference(db: Db, reference: Reference, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const allowed = await listAllowedHosts(db);
  let url = new URL(reference.url);
  let response: IncomingMessage | undefined;
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      if (!isAllowed(url, allowed)) {
        const where = `${quote(reference.path)} ${redirects > 0 ? 'is redirected to' : 'lives on'} ${url.host || url.protocol}`;
        throw new WharfError(
          'host-not-allowed',
          `${where}, which is not allowed. An administrator can use "wharf host add".`,
        );
      }
      response = await get(url, signal);
      const { statusCode = 0, headers } = response;
      if (statusCode === 200) return yield* response;
      if (statusCode < 300 || statusCode >= 400 || !headers.location) throw new Error(`it answers ${statusCode}`);
      response.destroy();
      url = new URL(headers.location, url);
    }
    throw new Error('it keeps redirecting');
  } catch (error) {
    if (error instanceof WharfError || signal?.aborted) throw error;
    throw new WharfError(
      'reference-failed',
      `${quote(reference.path)} cannot be fetched from ${url.host}: ${messageOf(error)}.`,
    );
  } finally {
    response?.destroy();
  }
}
