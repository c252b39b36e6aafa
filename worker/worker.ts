import { mkdir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { Worker } from '@temporalio/worker';
import { createBookkeeping } from '../activities/bookkeeping.js';
import { createChoreActivities } from '../activities/chores.js';
import { createWorkerActivities, type WorkerServices } from '../activities/worker.js';
import { withLock } from '../core/db/lock.js';
import { objects } from '../core/db/schema/objects.js';
import { watchConnections } from '../core/db/watch-connections.js';
import { checksOf, Readiness } from '../core/monitoring/readiness.js';
import { openServices } from '../core/open-services.js';
import { checkCatalogFits } from '../core/preservation/registry/keep-registry.js';
import { isEmbedded, readDrain, type Service } from '../core/settings/service.js';
import { COPIES_QUEUE, REGISTRARS_QUEUE } from '../model/operations/chores.js';
import { VISITORS_QUEUE, WORKER_QUEUE } from '../model/operations/runs.js';
import { connectToTemporal } from './connect.js';
import { deliverUntil } from './deliveries.js';
import { watchDropFoldersUntil } from './drop-folders.js';
import { indexUntil } from './indexing.js';
import { serveMonitor } from './monitor.js';
import { reconcileUntil } from './reconciler/index.js';
import { keepRegistryUntil } from './registry.js';

const PARALLEL_ACTIVITIES = 20;
const PARALLEL_ON_SIDE_QUEUE = 2;

/** Under a lock, since several workers may have their first start at once. */
async function createArchiveIfNew({ archive, catalog, log }: WorkerServices): Promise<void> {
  await withLock(catalog, 'first start', async (tx) => {
    if (await archive.isPresent()) return;
    if ((await tx.select({ id: objects.id }).from(objects).limit(1)).length === 0) await archive.create();
    else log.error(`The catalog has objects, but there is no archive at ${archive.root}. Is its disk mounted?`);
  });
}

export async function startWorker(): Promise<Service> {
  // Each activity may hold a connection for long, and the bookkeeping must still find one.
  const services = await openServices('worker', PARALLEL_ACTIVITIES + 3 * PARALLEL_ON_SIDE_QUEUE + 4);
  watchConnections(services.catalog);
  // `wharf up` has seen to it.
  if (!isEmbedded()) await checkCatalogFits(services);
  const readiness = new Readiness(checksOf(services));
  await serveMonitor('worker', readiness, services.log);
  await mkdir(services.home.staging, { recursive: true, mode: 0o700 });
  await createArchiveIfNew(services);
  const { timeoutMs } = readDrain();
  const common = await connectToTemporal(services.log, isEmbedded() ? 0 : timeoutMs);
  const activities = createWorkerActivities(services);
  const chores = createChoreActivities(services);
  const worker = await Worker.create({
    ...common,
    taskQueue: WORKER_QUEUE,
    workflowBundle: { codePath: fileURLToPath(new URL('../workflows/bundle.cjs', import.meta.url)) },
    activities: { ...createBookkeeping(services), ...activities, ...chores },
    maxConcurrentActivityTaskExecutions: PARALLEL_ACTIVITIES,
    // Each poll takes up a slot, and only with one to spare can an activity start without a turn in the queue.
    maxConcurrentActivityTaskPolls: 3,
    maxCachedWorkflows: 200,
    // How long a workflow waits for a worker that has died before it takes another.
    stickyQueueScheduleToStartTimeout: '2s',
  });
  const sideQueues = {
    [VISITORS_QUEUE]: { prepareDownload: activities.prepareDownload },
    [COPIES_QUEUE]: { carryCopy: chores.carryCopy },
    [REGISTRARS_QUEUE]: { updatePid: chores.updatePid },
  };
  const workers = [worker];
  for (const [taskQueue, served] of Object.entries(sideQueues)) {
    const slots = { maxConcurrentActivityTaskExecutions: PARALLEL_ON_SIDE_QUEUE, maxConcurrentActivityTaskPolls: 1 };
    workers.push(await Worker.create({ ...common, ...slots, taskQueue, activities: served }));
  }
  const stopping = new AbortController();
  readiness.state = 'running';
  services.log.info('The worker is ready');
  return {
    stopped: Promise.all([
      ...workers.map((one) => one.run()),
      ...[reconcileUntil, indexUntil, deliverUntil, watchDropFoldersUntil, keepRegistryUntil].map((loop) =>
        loop(services, stopping.signal),
      ),
    ]),
    stop() {
      readiness.state = 'draining';
      stopping.abort();
      for (const one of workers) one.shutdown();
    },
  };
}
