import { mkdir, readdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Worker } from '@temporalio/worker';
import type { Logger } from 'pino';
import { createNodeWork } from '../activities/node.js';
import { handlerFor, problemWithProperties } from '../activities/tasks/handlers/index.js';
import { WharfClient } from '../client/client.js';
import { Readiness } from '../core/monitoring/readiness.js';
import { TemporalProbe } from '../core/operations/probe.js';
import { homeAt } from '../core/settings/home.js';
import { isEmbedded, readDrain, type Service } from '../core/settings/service.js';
import { readSettings } from '../core/settings/settings.js';
import { readNodeToken, temporalFor } from '../core/tasks/node-settings.js';
import { within } from '../lib/async/deadline.js';
import { messageOf, systemCode, WharfError } from '../lib/errors.js';
import { Name } from '../lib/fields.js';
import { tryLockFile } from '../lib/files/file-lock.js';
import { readTextIfPresent, writeFileDurably } from '../lib/files/files.js';
import { newId } from '../lib/ids.js';
import { createLogger } from '../lib/processes/log.js';
import { countOf } from '../lib/quantities.js';
import { LOCAL_ENVIRONMENT, nodeQueue } from '../model/operations/runs.js';
import type { NodeConfig } from '../model/tasks/environments.js';
import { connectToTemporal } from './connect.js';
import { serveMonitor } from './monitor.js';

const STOPPED = 'It was told to stop.';
const DRAIN_POLL_MS = 250;

/** A name has to outlast restarts, and to stand for one folder of workspaces. */
async function nameOfNode(workspaces: string): Promise<string> {
  const file = join(workspaces, '.node');
  const name = readSettings().node.name ?? (await readTextIfPresent(file));
  if (name) return name;
  const fresh = `${Name.safeParse(hostname().slice(0, 60)).data ?? 'node'}-${newId(4)}`;
  await writeFileDurably(file, fresh);
  return fresh;
}

async function firstConfig(client: WharfClient, log: Logger): Promise<NodeConfig> {
  for (let tries = 0; ; tries++) {
    try {
      return await client.computing.getNodeOrders();
    } catch (error) {
      if (systemCode(error) !== 'unavailable') throw error;
      if (tries % 50 === 10) log.warn(`Waiting for the API: ${messageOf(error)}`);
      await sleep(200);
    }
  }
}

/** The node of `wharf up` stays up with a problem, since only a running server lets anyone mend the environment. */
export async function startNode(home?: string): Promise<Service> {
  const [url, token] = [process.env.WHARF_URL, await readNodeToken()];
  if (!url || !token)
    throw new WharfError(
      'cannot-start',
      'A node needs WHARF_URL, and in WHARF_TOKEN a token from "wharf environment token".',
    );
  const [log, client] = [createLogger('node'), new WharfClient({ url, token })];
  let temporal: TemporalProbe | undefined;
  const readiness = new Readiness({
    api: () => new WharfClient({ url, token, patienceMs: 0 }).computing.getNodeOrders(),
    temporal: async () => {
      temporal ??= new TemporalProbe(temporalFor(first));
      await temporal.check();
    },
    environment: async () => problem && Promise.reject(new Error(problem)),
  });
  let problem: string | null = null;
  await serveMonitor('node', readiness, log);
  const first = await firstConfig(client, log);
  let config = first;
  const { name: environment } = first.environment;
  const workspaces = join(homeAt(home).tasks, environment === LOCAL_ENVIRONMENT ? '' : `.${environment}`);
  await mkdir(workspaces, { recursive: true, mode: 0o700 });
  if (tryLockFile(join(workspaces, '.lock')) === undefined) {
    throw new WharfError('cannot-start', `Another node works in ${workspaces}. Give this one another --home.`);
  }
  const [name, handler] = [
    await nameOfNode(workspaces),
    await handlerFor(() => config.environment, workspaces, homeAt(home).root),
  ];
  const findProblem = async (): Promise<string | null> =>
    (await handler.problem()) ?? problemWithProperties(handler, config.properties) ?? null;
  problem = await findProblem();
  if (problem && !isEmbedded())
    throw new WharfError('cannot-start', `This node cannot serve the environment ${environment}. ${problem}`);

  const { activities, discard } = createNodeWork({ log, client, handler, workspaces });
  const worker = await Worker.create({
    ...(await connectToTemporal(log, 0, temporalFor(first))),
    activities,
    taskQueue: nodeQueue(environment, name),
    // The scheduler keeps to the environment's limit.
    maxConcurrentActivityTaskExecutions: 10_000,
    maxConcurrentActivityTaskPolls: 2,
  });
  const stopping = new AbortController();

  async function checkIn(): Promise<void> {
    const present = (await readdir(workspaces)).filter((entry) => Name.safeParse(entry).success);
    problem = readiness.state === 'draining' ? STOPPED : await findProblem();
    config = await client.withSignal(stopping.signal).computing.checkIn(name, { problem, workspaces: present });
    // Not awaited, since a large tree must not hold up the next sign of life.
    for (const id of config.discard)
      discard(id).catch((error) => log.warn({ task: id, err: error }, 'Could not remove a workspace'));
    if (isDeepStrictEqual(temporalFor(config), temporalFor(first))) return;
    throw new WharfError(
      'cannot-start',
      'Temporal has moved. Start the node again, or give the server a fixed WHARF_TEMPORAL_PORT.',
    );
  }

  async function keepCheckingIn(): Promise<void> {
    while (await sleep(config.checkInMs, true, { signal: stopping.signal }).catch(() => false)) {
      await checkIn().catch((error) => {
        if (['cannot-start', 'unauthenticated'].includes(systemCode(error) ?? '')) throw error;
        if (!stopping.signal.aborted) log.warn({ err: error }, 'Could not check in');
      });
    }
  }

  /** The scheduler gives a node with a problem no more tasks. Jobs that outlast the wait go on without their node. */
  async function drain(): Promise<void> {
    // Twice, for a task that the scheduler was handing out just then.
    for (let idle = 0; idle < 2 && !stopping.signal.aborted; ) {
      await checkIn();
      idle = config.running === 0 ? idle + 1 : 0;
      await sleep(DRAIN_POLL_MS);
    }
  }

  const { timeoutMs } = readDrain();
  await checkIn();
  readiness.state = 'running';
  log.info(`The node ${name} serves the environment ${environment}`);
  return {
    stopped: Promise.all([worker.run(), keepCheckingIn()]),
    async stop() {
      readiness.state = 'draining';
      if (!isEmbedded())
        await within(timeoutMs, drain()).catch(() =>
          log.warn(`Leaving ${countOf(config.running, 'task')} until the next start`),
        );
      stopping.abort();
      worker.shutdown();
    },
  };
}
