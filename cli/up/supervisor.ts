import { closeSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { probeBubblewrap } from '../../activities/tasks/handlers/sandbox/bubblewrap.js';
import type { Db } from '../../core/db/connection.js';
import type { Home } from '../../core/settings/home.js';
import { readSettings } from '../../core/settings/settings.js';
import { checkHomeFormat, noteSchemaVersion } from '../../core/storage/start-checks.js';
import { WharfError } from '../../lib/errors.js';
import { writeFileDurably } from '../../lib/files/files.js';
import { freePort, LOOPBACK } from '../../lib/processes/ports.js';
import { LOCAL_ENVIRONMENT } from '../../model/operations/runs.js';
import { forgetAddresses, recordAddresses } from './addresses.js';
import { Child, type ChildName, type ChildSpec, stopChild } from './child.js';
import { lockHome, STOP_TIERS } from './home-lock.js';
import { databaseUrl, postgresChild } from './postgres.js';
import { reserveSpace } from './reserved-space.js';
import { loadSecrets, prepareCatalog } from './secrets.js';
import { temporalChild } from './temporal.js';
import { findTemporal } from './temporal-binary.js';

export interface RunningHome {
  url: string;
  token: string;
  temporalUiUrl: string;
  /** Of its gRPC service. */
  temporalAddress: string;
}

function wharfChild(name: ChildName, args: string[], settings: NodeJS.ProcessEnv): ChildSpec {
  // Settings that are meant for another server must not redirect this one's processes.
  const inherited = Object.entries(process.env).filter(
    ([key]) => !/^(TEMPORAL_|PG|WHARF_(URL|TOKEN|DATABASE_URL)$)/.test(key),
  );
  const command = [process.execPath, fileURLToPath(new URL('../main.js', import.meta.url)), name, ...args];
  return {
    name,
    prepare: async () => ({ command, env: { ...Object.fromEntries(inherited), ...settings }, ipc: true }),
  };
}

async function addSandboxIfItWorks(tx: Db): Promise<void> {
  if ('problem' in (await probeBubblewrap())) return;
  await (await import('../../core/tasks/change-environments.js')).addSandbox(tx);
}

async function startAll(
  home: Home,
  host: string,
  wantedPort: number,
  start: (spec: ChildSpec) => Promise<void>,
): Promise<RunningHome> {
  const { port, url } = await freePort(host, wantedPort);
  const [binary, secrets] = [await findTemporal(), await loadSecrets(home)];
  const [postgres, temporal, ui] = await Promise.all([
    freePort(),
    freePort(LOOPBACK, readSettings().temporalPort),
    freePort(),
  ]);
  const database = databaseUrl(postgres.port, secrets.databasePassword);
  await Promise.all([
    start(await postgresChild(home, postgres.port, secrets.databasePassword))
      .then(() => noteSchemaVersion(home))
      .then(() => prepareCatalog(home, database, secrets, addSandboxIfItWorks)),
    start(temporalChild(home, binary, temporal.port, ui.port)),
  ]);
  const common = { WHARF_HOME: home.root, TEMPORAL_ADDRESS: `${LOOPBACK}:${temporal.port}` };
  const server = {
    ...common,
    WHARF_DATABASE_URL: database,
    WHARF_TEMPORAL_UI_URL: readSettings().temporalUiUrl ?? ui.url,
  };
  await recordAddresses(home, { databaseUrl: database, temporalAddress: common.TEMPORAL_ADDRESS });
  await Promise.all([
    start(wharfChild('api', ['--host', host, '--port', `${port}`], { ...server, WHARF_READY_FILE: home.credentials })),
    // For the links that its workflows show.
    start(wharfChild('worker', [], { ...server, WHARF_PUBLIC_URL: readSettings().publicUrl ?? url })),
    start(
      wharfChild('node', [], {
        ...common,
        WHARF_URL: url,
        WHARF_TOKEN: secrets.nodeToken,
        WHARF_NODE_NAME: readSettings().node.name ?? LOCAL_ENVIRONMENT,
      }),
    ),
  ]);
  const credentials = { url, token: secrets.administratorToken };
  await writeFileDurably(home.credentials, `${JSON.stringify(credentials, null, 2)}\n`, { mode: 0o600 });
  return { ...credentials, temporalUiUrl: ui.url, temporalAddress: common.TEMPORAL_ADDRESS };
}

/** Runs a home until SIGINT, SIGTERM or SIGHUP. */
export async function supervise(
  home: Home,
  host: string,
  port: number,
  onReady: (running: RunningHome) => Promise<void>,
): Promise<void> {
  if (process.platform === 'win32')
    throw new WharfError('cannot-start', 'The server does not run on Windows itself. Use WSL.');
  await checkHomeFormat(home, readSettings());
  const lock = await lockHome(home);
  const stopping = new AbortController();
  const interrupted = new Promise<void>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
  const ballast = reserveSpace(home, stopping.signal);
  const children = new Map<ChildName, Child>();
  function start(spec: ChildSpec): Promise<void> {
    const child = new Child(home, spec, stopping.signal);
    children.set(spec.name, child);
    return child.start();
  }
  async function stopAll(): Promise<void> {
    for (const tier of STOP_TIERS)
      await Promise.all(tier.map((name) => children.get(name)?.stop() ?? stopChild(home, name)));
  }
  try {
    // The address in it is from the last run, and its return will be the sign of readiness.
    await rm(home.credentials, { force: true });
    await stopAll();
    await Promise.race([startAll(home, host, port, start).then(onReady), interrupted]);
    await interrupted;
  } finally {
    stopping.abort();
    await forgetAddresses(home);
    await Promise.all([stopAll(), ballast]);
    closeSync(lock);
  }
}
