import { randomUUID } from 'node:crypto';
import http, { type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { changeIn, track } from '../lib/async/progress.js';
import { isErrorCode, messageOf, systemCode, WharfError } from '../lib/errors.js';
import type { Warning } from '../model/operations/operations.js';
import { ARCHIVE_BEHIND, WARNING_HEADER } from '../model/operations/warnings.js';
import type { Contract } from '../model/routes/contract.js';

export interface ClientOptions {
  url: string;
  token?: string;
  /** How long to keep trying when a server that has answered before stops answering, and the longest wait for a rate limit. One minute by default. */
  patienceMs?: number;
  /** Hears that a change has succeeded, but the archive is behind. */
  onWarning?: (warning: Warning) => void;
  /** Takes the place of HTTP. */
  send?: Send;
}

export type Query = Record<string, string | number | boolean | string[] | undefined>;

export interface Request {
  method?: Contract['method'];
  path: string;
  /** A function is called again for each try. */
  query?: Query | (() => Query);
  /** A function is called again for each try. */
  headers?: Record<string, string> | (() => Promise<Record<string, string>>);
  json?: unknown;
  /** A function is called again for each try. */
  body?: Uint8Array | (() => AsyncIterable<Uint8Array>);
  signal?: AbortSignal;
}

const LONG_TRY_MS = 10_000;
const CONNECTION_LOST =
  /^(ECONN\w+|EPIPE|ETIMEDOUT|E(HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE)$/;

/** How the client sends. Without `read`, the answer is taken as JSON. */
export type Send = <T>(request: Request, read?: (response: IncomingMessage) => Promise<T>) => Promise<T>;

/** With its question mark, unless it is empty. */
export function queryStringOf(query: Request['query'] = {}): string {
  const search = new URLSearchParams();
  for (const [name, values] of Object.entries(typeof query === 'function' ? query() : query)) {
    for (const value of [values ?? []].flat()) search.append(name, String(value));
  }
  return search.size > 0 ? `?${search}` : '';
}

/** Headers that make a creating request safe to repeat. */
export function onlyOnce(idempotencyKey: string = randomUUID()): Record<string, string> {
  return { 'idempotency-key': idempotencyKey };
}

export async function readJson<T>(response: IncomingMessage): Promise<T> {
  const body = await text(response);
  if (response.headers['content-type']?.includes('json')) return JSON.parse(body);
  const status = response.statusCode ?? 0;
  if (status === 429) throw new WharfError('too-many-requests', 'A proxy has refused the request as one too many.');
  const code = status >= 502 && status <= 504 ? 'unavailable' : 'invalid-request';
  throw new WharfError(
    code,
    `The server answered ${status} ${response.statusMessage}, and not as Datawharf does. Is the address right?`,
  );
}

export async function problemOf(response: IncomingMessage): Promise<WharfError> {
  const { code, detail } = await readJson<{ code?: string; detail?: string }>(response);
  return new WharfError(isErrorCode(code) ? code : 'internal', detail ?? `The server answered ${response.statusCode}.`);
}

/** Only a rate limit passes by itself. The other answers with 429 are for the user to see. */
function waitAskedBy(response: IncomingMessage | undefined, error: unknown): number | undefined {
  if (response?.statusCode !== 429 || systemCode(error) !== 'too-many-requests') return undefined;
  return Math.max(1, Number(response.headers['retry-after']) || 1) * 1000;
}

/** Requests to one server. Every request of the API is safe to repeat, so each is retried while the server is away. */
export class Http {
  readonly url: string;
  #hasAnswered = false;

  constructor(private readonly options: ClientOptions) {
    this.url = options.url.replace(/\/+$/, '');
    if (!/^https?:\/\//.test(this.url) || !URL.canParse(this.url)) {
      throw new WharfError('invalid-request', `"${options.url}" is not an address like http://127.0.0.1:8080.`);
    }
  }

  async request<T>(request: Request, read: (response: IncomingMessage) => Promise<T>): Promise<T> {
    const { patienceMs = 60_000 } = this.options;
    let giveUpAt: number | undefined;
    for (let pause = 50; ; pause = Math.min(pause * 2, 1000)) {
      const startedAt = Date.now();
      let response: IncomingMessage | undefined;
      try {
        response = await this.#send(request);
        this.#hasAnswered = true;
        if ((response.statusCode ?? 0) >= 300) throw await problemOf(response);
        if (response.headers[WARNING_HEADER] === ARCHIVE_BEHIND.code) this.options.onWarning?.(ARCHIVE_BEHIND);
        return await read(response);
      } catch (error) {
        response?.destroy();
        request.signal?.throwIfAborted();
        const throttledMs = waitAskedBy(response, error);
        if (throttledMs !== undefined && throttledMs <= patienceMs) {
          // Spread out, so that all who were refused do not come back at once.
          await sleep(throttledMs + Math.random() * 250, undefined, { signal: request.signal });
          giveUpAt = undefined;
          continue;
        }
        const lost = CONNECTION_LOST.test(systemCode(error) ?? '');
        if (!lost && systemCode(error) !== 'unavailable') throw error;
        // A try that ran for a while had the server back, so this is a new absence.
        if (this.#hasAnswered && lost && systemCode(error) !== 'ETIMEDOUT' && Date.now() - startedAt > LONG_TRY_MS)
          giveUpAt = undefined;
        giveUpAt ??= Date.now() + (this.#hasAnswered ? patienceMs : 0);
        if (Date.now() >= giveUpAt) throw lost ? this.#unreachable(error) : error;
        await sleep(pause, undefined, { signal: request.signal });
      }
    }
  }

  #unreachable(cause: unknown): WharfError {
    const reason = systemCode(cause) ?? messageOf(cause);
    return new WharfError(
      'unavailable',
      `Datawharf does not answer at ${this.url} (${reason}). Is "wharf up" running?`,
      { cause },
    );
  }

  async #send({ method = 'GET', path, query = {}, headers, json, body, signal }: Request): Promise<IncomingMessage> {
    const base = new URL(this.url);
    const transport = base.protocol === 'https:' ? await import('node:https') : http;
    const { token } = this.options;
    const outgoing = transport.request(base, {
      method,
      // Given apart from the URL, whose parser would resolve a ".." instead of letting the server refuse it.
      path: `${base.pathname.replace(/\/$/, '')}/api/v1${path}${queryStringOf(query)}`,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(json !== undefined && { 'content-type': 'application/json' }),
        ...(typeof headers === 'function' ? await headers() : headers),
      },
      signal,
    });
    outgoing.on('close', track(changeIn(() => `${outgoing.socket?.bytesRead} ${outgoing.socket?.bytesWritten}`)));
    return new Promise((resolve, reject) => {
      outgoing.on('error', reject).on('response', (response) => {
        // A refusal can come while the body is still being sent.
        response.on('close', () => outgoing.writableEnded || outgoing.destroy());
        resolve(response);
      });
      if (typeof body === 'function') pipeline(body(), outgoing).catch(reject);
      else outgoing.end(json === undefined ? body : JSON.stringify(json));
    });
  }
}
