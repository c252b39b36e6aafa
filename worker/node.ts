import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { WharfClient } from '../client/client.js';
import { Readiness } from '../core/monitoring/readiness.js';
import { TemporalProbe } from '../core/operations/probe.js';
import { homeAt } from '../core/settings/home.js';
import { isEmbedded, type Service } from '../core/settings/service.js';
import { readNodeToken, temporalFor } from '../core/tasks/node-settings.js';
import { messageOf, systemCode, WharfError } from '../lib/errors.js';
import { createLogger } from '../lib/processes/log.js';
import type { NodeConfig } from '../model/tasks/environments.js';
import { connectToTemporal } from './connect.js';
import { type NodeProcess, serveEnvironment } from './environment-node.js';
import { serveMonitor } from './monitor.js';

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

/** The sandboxes that the node of `wharf up` serves besides. One that is taken away ends by itself, as its token does. */
class Sandboxes {
  readonly #served = new Map<string, Service>();

  constructor(
    private readonly shared: NodeProcess,
    private readonly url: string,
  ) {}

  async follow({ sandboxes = [] }: NodeConfig): Promise<void> {
    for (const { name, token } of sandboxes.filter((one) => !this.#served.has(one.name))) {
      const note = (error: unknown): void =>
        this.shared.log.warn(`Not serving the environment ${name}: ${messageOf(error)}`);
      try {
        const client = new WharfClient({ url: this.url, token });
        const { stop, stopped } = await serveEnvironment(this.shared, {
          client,
          first: await client.computing.getNodeOrders(),
        });
        this.#served.set(name, { stop, stopped: stopped.catch(note).finally(() => this.#served.delete(name)) });
      } catch (error) {
        note(error);
      }
    }
  }

  stop(): Promise<unknown> {
    for (const service of this.#served.values()) service.stop();
    return Promise.all([...this.#served.values()].map(({ stopped }) => stopped));
  }
}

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
  let connection: ReturnType<NodeProcess['temporal']> | undefined;
  const shared = {
    home: homeAt(home),
    log,
    temporal: () => (connection ??= connectToTemporal(log, 0, temporalFor(first))),
  };
  const sandboxes = new Sandboxes(shared, url);
  const own = await serveEnvironment(shared, {
    client,
    first,
    homeToken: isEmbedded() ? token : undefined,
    onCheckIn: (config) => sandboxes.follow(config),
    onProblem(found) {
      problem = found;
    },
  });
  readiness.state = 'running';
  return {
    stopped: own.stopped.then(() => sandboxes.stop()),
    stop() {
      readiness.state = 'draining';
      own.stop();
    },
  };
}
