import { closeSync } from 'node:fs';
import { mkdir, readdir } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Worker, type WorkerOptions } from '@temporalio/worker';
import type { Logger } from 'pino';
import { createNodeWork } from '../activities/node.js';
import { handlerFor, problemWithProperties } from '../activities/tasks/handlers/index.js';
import { keepJobsIn } from '../activities/tasks/limits/keep-job.js';
import type { WharfClient } from '../client/client.js';
import type { Home } from '../core/settings/home.js';
import { isEmbedded, readDrain, type Service } from '../core/settings/service.js';
import { readSettings } from '../core/settings/settings.js';
import { temporalFor } from '../core/tasks/node-settings.js';
import { within } from '../lib/async/deadline.js';
import { systemCode, WharfError } from '../lib/errors.js';
import { Name } from '../lib/fields.js';
import { tryLockFile } from '../lib/files/file-lock.js';
import { readTextIfPresent, writeFileDurably } from '../lib/files/files.js';
import { newId } from '../lib/ids.js';
import { countOf } from '../lib/quantities.js';
import { LOCAL_ENVIRONMENT, nodeQueue } from '../model/operations/runs.js';
import { ALWAYS_ENFORCED, type NodeConfig } from '../model/tasks/environments.js';
import { postStandIn } from './stand-in.js';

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

/** What the nodes of one process share. */
export interface NodeProcess {
  home: Home;
  log: Logger;
  temporal(): Promise<Omit<WorkerOptions, 'taskQueue'>>;
}

export interface NodeOptions {
  client: WharfClient;
  first: NodeConfig;
  homeToken?: string;
  onCheckIn?(config: NodeConfig): Promise<void>;
  onProblem?(problem: string | null): void;
}

/** Serves one environment. Under `wharf up` it stays up with a problem, since only a running server lets anyone mend that. */
export async function serveEnvironment(shared: NodeProcess, options: NodeOptions): Promise<Service> {
  const { name } = options.first.environment;
  const workspaces = join(shared.home.tasks, name === LOCAL_ENVIRONMENT ? '' : `.${name}`);
  await mkdir(workspaces, { recursive: true, mode: 0o700 });
  const lock = tryLockFile(join(workspaces, '.lock'));
  if (lock === undefined)
    throw new WharfError('cannot-start', `Another node works in ${workspaces}. Give this one another --home.`);
  try {
    const { stop, stopped } = await serveFrom(workspaces, shared, options);
    return { stop, stopped: stopped.finally(() => closeSync(lock)) };
  } catch (error) {
    closeSync(lock);
    throw error;
  }
}

async function serveFrom(
  workspaces: string,
  { home, log, temporal }: NodeProcess,
  options: NodeOptions,
): Promise<Service> {
  const { client, first, homeToken, onCheckIn, onProblem } = options;
  const { name: environment, handler: kind } = first.environment;
  let config = first;
  let isDraining = false;
  const name = await nameOfNode(workspaces);
  const handler = await handlerFor(() => config.environment, workspaces, home.root);
  const findProblem = async (): Promise<string | null> =>
    (await handler.problem()) ?? problemWithProperties(handler, config.properties) ?? null;
  const refusal = !isEmbedded() && (await findProblem());
  if (refusal)
    throw new WharfError('cannot-start', `This node cannot serve the environment ${environment}. ${refusal}`);
  const enforces = { ...ALWAYS_ENFORCED[kind], ...handler.enforces?.() };
  await postStandIn(kind, workspaces);
  await keepJobsIn(handler, workspaces);

  const { activities, discard } = createNodeWork({ name, log, client, handler, workspaces });
  const stopping = new AbortController();

  async function checkIn(): Promise<void> {
    const present = (await readdir(workspaces)).filter((entry) => Name.safeParse(entry).success);
    const problem = isDraining ? STOPPED : await findProblem();
    onProblem?.(problem);
    const said = { problem, workspaces: present, enforces, homeToken };
    config = await client.withSignal(stopping.signal).computing.checkIn(name, said);
    await onCheckIn?.(config);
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

  const connection = await temporal();
  await checkIn();
  const worker = await Worker.create({
    ...connection,
    activities,
    taskQueue: nodeQueue(environment, name),
    // The scheduler keeps to the environment's limit.
    maxConcurrentActivityTaskExecutions: 10_000,
    maxConcurrentActivityTaskPolls: 2,
  });
  function halt(): void {
    stopping.abort();
    if (worker.getState() === 'RUNNING') worker.shutdown();
  }
  const working = worker.run();
  log.info(`The node ${name} serves the environment ${environment}`);
  return {
    stopped: Promise.all([working, keepCheckingIn()]).catch(async (error) => {
      halt();
      await Promise.allSettled([working]);
      throw error;
    }),
    async stop() {
      isDraining = true;
      if (!isEmbedded())
        await within(readDrain().timeoutMs, drain()).catch(() =>
          log.warn(`Leaving ${countOf(config.running, 'task')} until the next start`),
        );
      halt();
    },
  };
}
