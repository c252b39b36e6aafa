import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { MiddlewareHandler } from 'hono';
import { readRequestLimits } from '../core/settings/request-limits.js';
import { stagingRoom } from '../core/transfers/room.js';
import { type ErrorCode, WharfError } from '../lib/errors.js';
import { LIMITS } from '../lib/limits.js';
import { formatBytes } from '../lib/quantities.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';
import { PROBLEM_MEDIA_TYPE } from './problem.js';

export const REQUEST_TIMEOUT_MS = readRequestLimits().timeoutMs;

/** A path of 4,000 bytes can triple in an address. */
export const HEADER_BYTES = 64 * 1024;

/** Answers a request that has not arrived whole, and hangs up. */
export function refuseOnSocket(socket: Duplex, status: 400 | 408 | 431, detail: string): void {
  const title = STATUS_CODES[status];
  const code: ErrorCode = status === 400 ? 'invalid-request' : 'limit-exceeded';
  const body = JSON.stringify({ type: 'about:blank', title, status, detail, code });
  const headers = `content-type: ${PROBLEM_MEDIA_TYPE}\r\ncontent-length: ${Buffer.byteLength(body)}\r\nconnection: close`;
  if (socket.writable) socket.write(`HTTP/1.1 ${status} ${title}\r\n${headers}\r\n\r\n${body}`);
  socket.destroy();
}

function declaredSize(c: ApiContext): number {
  return Number(c.env.incoming.headers['content-length'] ?? 0);
}

/** An upload that could never fit is refused before it has filled the disk for everyone else. */
export function limitSize(services: ApiServices): MiddlewareHandler<ApiEnv> {
  return async (c, next) => {
    if (declaredSize(c) > LIMITS.jsonBytes && declaredSize(c) > (await stagingRoom(services)).total)
      throw new WharfError('limit-exceeded', "The request's body is larger than the server's whole staging disk.");
    return next();
  };
}

/** Call it before reading a body that is to be held in memory. */
export function guardSmallBody(c: ApiContext, limit: number): void {
  const { incoming, outgoing } = c.env;
  if (declaredSize(c) > limit)
    throw new WharfError('limit-exceeded', `The request's body is over the limit of ${formatBytes(limit)}.`);
  if (incoming.complete) return;
  const timer = setTimeout(() => {
    if (incoming.complete || outgoing.headersSent) return;
    refuseOnSocket(incoming.socket, 408, `The request's body did not arrive within ${REQUEST_TIMEOUT_MS / 1000} s.`);
  }, REQUEST_TIMEOUT_MS);
  outgoing.once('close', () => clearTimeout(timer));
}
