import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { systemCode } from '../lib/errors.js';
import { HEADER_BYTES, REQUEST_TIMEOUT_MS, refuseOnSocket } from './size-limits.js';

const IDLE_SOCKET_MS = 10 * 60_000;
const MOST_PIPELINED = 100;

function refuseUnreadable(error: Error, socket: Duplex): void {
  const code = systemCode(error);
  if (code === 'HPE_HEADER_OVERFLOW')
    refuseOnSocket(socket, 431, `The address and headers are over the limit of ${HEADER_BYTES / 1024} KiB.`);
  else if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    refuseOnSocket(socket, 408, `The headers did not arrive within ${REQUEST_TIMEOUT_MS / 1000} s.`);
  else refuseOnSocket(socket, 400, 'The request is not valid HTTP.');
}

/** A client that asks first is told to send its body only when a route reads it, so a refusal costs it no upload. */
function continueWhenRead(request: IncomingMessage, response: ServerResponse): void {
  request.on('newListener', function onListener(event: string) {
    if (event !== 'readable' && event !== 'data') return;
    request.off('newListener', onListener);
    if (!response.headersSent) response.writeContinue();
  });
}

/**
 * Takes up a connection's requests one after the other. Node starts pipelined ones at once, and never
 * closes those that still wait when the client leaves, so the files that they had opened would stay open.
 */
function inTurn(listener: RequestListener): RequestListener {
  const waiting = new WeakMap<Duplex, number>();
  return (request, response) => {
    if (response.socket) return listener(request, response);
    const { socket } = request;
    const count = (step: number): number => waiting.set(socket, (waiting.get(socket) ?? 0) + step).get(socket) ?? 0;
    if (count(1) > MOST_PIPELINED) socket.destroy();
    response.once('socket', () => {
      count(-1);
      listener(request, response);
    });
  };
}

/** Node's server with this API's limits, and an orderly end. */
export class HttpServer {
  // An upload may take days, so only silence ends a request.
  readonly server: Server = createServer({
    requestTimeout: 0,
    headersTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: 1000,
    keepAliveTimeout: 65_000,
    maxHeaderSize: HEADER_BYTES,
  });
  readonly #underWay = new Set<ServerResponse>();
  #keepsConnections = true;

  constructor() {
    const { server } = this;
    server.setTimeout(IDLE_SOCKET_MS);
    server.on('checkContinue', (request, response) => {
      continueWhenRead(request, response);
      server.emit('request', request, response);
    });
    server.on('clientError', (error, socket) => {
      const isAnswering = [...this.#underWay].some((response) => response.socket === socket && response.headersSent);
      if (isAnswering) socket.destroy();
      else refuseUnreadable(error, socket);
    });
  }

  serve(listener: RequestListener): void {
    const answer: RequestListener = (request, response) => {
      this.#underWay.add(response);
      if (!this.#keepsConnections) response.shouldKeepAlive = false;
      response.once('close', () => {
        this.#underWay.delete(response);
        this.#hangUpIfDone();
      });
      listener(request, response);
    };
    this.server.on('request', inTurn(answer));
  }

  /** From now on each answer tells its client to take a new connection for the next request. */
  shedConnections(): void {
    this.#keepsConnections = false;
    for (const response of this.#underWay) response.shouldKeepAlive = false;
  }

  /** Takes no more connections, and gives the requests that are under way this long. Returns how many were cut off. */
  async close(timeoutMs: number): Promise<number> {
    let cutOff = 0;
    const timer = setTimeout(() => {
      cutOff = this.#underWay.size;
      this.server.closeAllConnections();
    }, timeoutMs);
    const closed = once(this.server.close(), 'close');
    this.#hangUpIfDone();
    await closed;
    clearTimeout(timer);
    return cutOff;
  }

  #hangUpIfDone(): void {
    if (!this.server.listening && this.#underWay.size === 0) this.server.closeAllConnections();
  }
}
