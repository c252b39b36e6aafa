import { randomInt } from 'node:crypto';
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { messageOf, systemCode, WharfError } from '../errors.js';

export const LOOPBACK = '127.0.0.1';

interface Address {
  port: number;
  url: string;
}

export async function listen(server: Server, host: string, port: number): Promise<Address> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const reason = systemCode(error) === 'EADDRINUSE' ? 'is already in use' : `cannot be used (${messageOf(error)})`;
    throw new WharfError(
      'cannot-start',
      `Port ${port} on ${host} ${reason}. Choose another with --port, or 0 for a free one.`,
    );
  }
  const bound = (server.address() as AddressInfo).port;
  const reachable = host === '0.0.0.0' || host === '::' ? LOOPBACK : host;
  return { port: bound, url: `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${bound}` };
}

async function tryPort(host: string, port: number): Promise<Address> {
  const server = createServer((socket) => socket.destroy());
  const address = await listen(server, host, port);
  await once(server.close(), 'close');
  return address;
}

/**
 * A port that is chosen here lies idle until its process has started, and again at each restart. Systems give outgoing
 * connections their ports from 32768 upward, so one from there could be taken meanwhile.
 */
const QUIET_PORTS = { from: 20_000, below: 32_768 };
const PORT_TRIES = 100;
const claims = new Set<Socket>();

/** Holds the UDP port of the same number while this process lives, which keeps other homes from choosing it. */
async function claim(port: number): Promise<boolean> {
  const socket = createSocket('udp4').unref();
  try {
    await once(socket.bind({ port, address: LOOPBACK, exclusive: true }), 'listening');
    claims.add(socket);
    return true;
  } catch {
    socket.close();
    return false;
  }
}

/** Checks that a port is free, or finds one for 0. */
export async function freePort(host = LOOPBACK, port = 0): Promise<Address> {
  for (let tries = 0; port === 0 && tries < PORT_TRIES; tries++) {
    const candidate = randomInt(QUIET_PORTS.from, QUIET_PORTS.below);
    const address = (await claim(candidate)) && (await tryPort(host, candidate).catch(() => undefined));
    if (address) return address;
  }
  return tryPort(host, port);
}
