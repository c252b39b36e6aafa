import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import pg from 'pg';
import { findTemporal } from '../../cli/up/temporal-binary.js';
import { freePort, LOOPBACK, listen } from '../../lib/processes/ports.js';
import { eventually, startDaemon } from './daemon.js';
import { succeeds } from './outside.js';
import { cleanEnvironment, newFolder, run, Stack } from './stack.js';

export const POSTGRES_15 = '/usr/lib/postgresql/15/bin';
const NAMESPACE = 'research';
export const SECRETS = { database: 'pass-of-the-catalog', temporal: 'key-of-the-temporal-cluster' };

/** In a session of its own, as under a service manager or `wharf up`. */
function startService(command, env) {
  return startDaemon(['setsid', ...command], env);
}

/** As an institute's might be: another time zone, date style and collation, and an owner who is no superuser. */
export async function startPostgres() {
  const [data, { port }] = [newFolder(), await freePort()];
  const asUser = process.getuid() === 0 ? ['unshare', '--user', '--map-user=1000', '--map-group=1000'] : [];
  await succeeds([
    ...asUser,
    `${POSTGRES_15}/initdb`,
    '-D',
    data,
    '-U',
    'dba',
    '--auth-host=scram-sha-256',
    '--locale=C',
    '--no-sync',
  ]);
  const settings = [
    `listen_addresses=${LOOPBACK}`,
    `port=${port}`,
    `unix_socket_directories=${data}`,
    'max_connections=200',
  ];
  const unusual = ['timezone=Pacific/Chatham', 'datestyle=German'];
  const start = () =>
    startService([
      ...asUser,
      `${POSTGRES_15}/postgres`,
      '-D',
      data,
      ...[...settings, ...unusual].flatMap((each) => ['-c', each]),
    ]);
  async function administer(statement) {
    const client = new pg.Client({ host: data, port, user: 'dba', database: 'postgres' });
    await client.connect();
    return client.query(statement).finally(() => client.end());
  }
  const postgres = {
    daemon: undefined,
    administer,
    urlOf: (database, password = SECRETS.database) => `postgres://wharf:${password}@${LOOPBACK}:${port}/${database}`,
    async start() {
      postgres.daemon = start();
      await eventually(
        () => administer('select').catch(() => false),
        () => postgres.daemon.log,
      );
    },
  };
  await postgres.start();
  await administer(`create role wharf login password '${SECRETS.database}'`);
  await administer(`create database wharf owner wharf template template0 encoding 'UTF8' locale 'C.UTF-8'
    locale_provider icu icu_locale 'en-US'`);
  return postgres;
}

/** The development server has neither TLS nor keys, so a gateway in front of it demands both. */
async function startGateway(temporalPort) {
  const [key, certificate] = ['key.pem', 'certificate.pem'].map((name) => join(newFolder(), name));
  const subject = [
    '-subj',
    '/CN=temporal.test',
    '-addext',
    'subjectAltName=DNS:temporal.test',
    '-addext',
    'basicConstraints=critical,CA:FALSE',
  ];
  await succeeds([
    'openssl',
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-keyout',
    key,
    '-out',
    certificate,
    ...subject,
  ]);
  const ignore = () => undefined;
  const server = http2.createSecureServer({ key: readFileSync(key), cert: readFileSync(certificate) });
  server.on('session', (session) => {
    const temporal = http2.connect(`http://${LOOPBACK}:${temporalPort}`).on('error', ignore);
    temporal.on('close', () => session.destroy());
    // Temporal retires a connection after five minutes. Its clients then have to take a new one.
    temporal.on('goaway', () => session.close());
    session.on('close', () => temporal.destroy()).on('error', ignore);
    session.on('stream', (stream, { authorization, ...headers }) => {
      stream.on('error', ignore);
      if (temporal.closed || temporal.destroyed) return stream.close(http2.constants.NGHTTP2_REFUSED_STREAM);
      if (authorization !== `Bearer ${SECRETS.temporal}`) {
        const refusal = { 'content-type': 'application/grpc', 'grpc-status': 16, 'grpc-message': 'wrong key' };
        return stream.respond(refusal, { endStream: true });
      }
      const call = temporal.request({ ...headers, ':scheme': 'http' }).on('error', () => stream.destroy());
      const trailers = {};
      call.on('trailers', (sent) => Object.assign(trailers, sent));
      call.on('response', (answer) => {
        if (stream.destroyed) return;
        if ('grpc-status' in answer) return stream.respond(answer, { endStream: true });
        stream.respond(answer, { waitForTrailers: true });
        stream.on('wantTrailers', () => stream.sendTrailers(trailers));
        call.pipe(stream);
      });
      stream.on('close', () => call.close(http2.constants.NGHTTP2_CANCEL)).pipe(call);
    });
  });
  const { port } = await listen(server, LOOPBACK, 0);
  const settings = {
    TEMPORAL_ADDRESS: `${LOOPBACK}:${port}`,
    TEMPORAL_API_KEY: SECRETS.temporal,
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: certificate,
    TEMPORAL_TLS_SERVER_NAME: 'temporal.test',
  };
  return { server, settings };
}

async function startTemporal() {
  const [{ path }, { port }] = [await findTemporal(), await freePort()];
  const options = [
    '--headless',
    '--ip',
    LOOPBACK,
    '--port',
    `${port}`,
    '--namespace',
    NAMESPACE,
    '--log-level',
    'error',
  ];
  const daemon = startService([path, 'server', 'start-dev', ...options], {
    ...cleanEnvironment(),
    GOGC: '300',
    GOMAXPROCS: '1',
  });
  const describe = [path, 'operator', 'namespace', 'describe', '-n', NAMESPACE, '--address', `${LOOPBACK}:${port}`];
  await eventually(
    async () => (await run(describe)).code === 0,
    () => daemon.log,
  );
  return { daemon, ...(await startGateway(port)) };
}

/** Gives each request to the next API that takes a connection. */
function createBalancer(ports) {
  let turn = 0;
  return createServer(async (incoming, outgoing) => {
    const first = turn++;
    for (const index of ports.keys()) {
      const socket = connect(ports[(first + index) % ports.length], LOOPBACK);
      if (!(await once(socket, 'connect').catch(() => false))) continue;
      const { method, url: path, headers } = incoming;
      const passed = request({ createConnection: () => socket, method, path, headers }, (answer) =>
        answer.on('error', () => outgoing.destroy()).pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
      );
      outgoing.on('close', () => socket.destroy());
      return void incoming.pipe(passed.on('error', () => outgoing.destroy()));
    }
    outgoing.writeHead(503).end();
  });
}

/** Separate processes on servers that are not theirs. To its users it looks like any stack. */
export class Cluster extends Stack {
  /** All that were ever started. */
  processes = [];

  async startServers() {
    [this.postgres, this.temporal] = await Promise.all([startPostgres(), startTemporal()]);
    this.apiPorts = [(await freePort()).port, (await freePort()).port];
    this.balancer = createBalancer(this.apiPorts);
    const { url } = await listen(this.balancer, LOOPBACK, 0);
    this.settings = {
      ...this.temporal.settings,
      TEMPORAL_NAMESPACE: NAMESPACE,
      WHARF_HOME: this.home,
      WHARF_DATABASE_URL: this.postgres.urlOf('wharf'),
      WHARF_PUBLIC_URL: url,
      WHARF_RECONCILE_INTERVAL: '1s',
      WHARF_DRAIN_DELAY: '100ms',
    };
  }

  /** Runs a command with the server's settings. */
  administer(args, env) {
    return this.attempt(args, { env: { ...this.settings, ...env } });
  }

  async #start(args, settings, url) {
    const env = { ...cleanEnvironment(), WHARF_LOG_LEVEL: 'debug', ...settings };
    const daemon = Object.assign(startService([...this.program, ...args], env), { url });
    this.processes.push(daemon);
    await eventually(
      async () => (await fetch(`${url}/readyz?exclude=archive`).catch(() => undefined))?.ok,
      () => daemon.log,
      // Six start at once.
      240_000,
    );
    return daemon;
  }

  async startApi(wantedPort, settings) {
    const { port, url } = await freePort(LOOPBACK, wantedPort);
    return this.#start(['api', '--port', `${port}`], { ...this.settings, ...settings }, url);
  }

  async startWorker(settings) {
    const { port, url } = await freePort();
    return this.#start(['worker'], { ...this.settings, WHARF_WORKER_MONITOR: `${port}`, ...settings }, url);
  }

  /** It is told neither the namespace, nor the database, nor the shared home. */
  get nodeSettings() {
    return {
      ...this.temporal.settings,
      WHARF_URL: this.credentials.url,
      WHARF_TOKEN_FILE: join(this.home, 'node-token'),
    };
  }

  async startNode(name, home = newFolder(), settings = {}) {
    const { port, url } = await freePort();
    const own = { WHARF_NODE_NAME: name, WHARF_NODE_MONITOR: `${LOOPBACK}:${port}`, ...settings };
    return Object.assign(await this.#start(['node', '--home', home], { ...this.nodeSettings, ...own }, url), {
      name,
      home,
    });
  }

  async down() {
    await Promise.all(this.processes.map((daemon) => daemon.stop('SIGKILL')));
    this.balancer?.close().closeAllConnections();
    this.temporal?.server.close();
    await Promise.all([this.temporal?.daemon.stop('SIGKILL'), this.postgres?.daemon.stop('SIGINT')]);
  }
}
