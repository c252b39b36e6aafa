import { ApplicationFailure, Context } from '@temporalio/activity';
import { Histogram } from 'prom-client';
import { OperationFailed } from '../client/index.js';
import type { Catalog } from '../core/db/connection.js';
import { findOperation } from '../core/operations/operations.js';
import { readSettings } from '../core/settings/settings.js';
import { watched } from '../lib/async/progress.js';
import { isPassing, toWharfError } from '../lib/errors.js';
import { forOperation, type Logger } from '../lib/processes/log.js';
import type { Fault } from '../model/operations/operations.js';
import { describeAnyProgress } from '../model/operations/progress.js';
import type { Run } from '../model/operations/runs.js';
import { keepBeating } from './heartbeats.js';

export type Work<Dependencies> = (dependencies: Dependencies, run: Run, signal: AbortSignal) => Promise<void>;

/** Each try that hangs holds its slot and its locks for the whole time-out. */
const TRIES_IF_STALLED = 3;

const durations = new Histogram({
  name: 'wharf_activity_duration_seconds',
  help: 'The activities that this process has run.',
  labelNames: ['activity', 'outcome'],
  buckets: [0.1, 1, 10, 60, 600, 3600],
});

async function progressInCatalog(catalog: Catalog | undefined, { id }: Run): Promise<string | undefined> {
  const operation = catalog && (await findOperation(catalog, id));
  return operation && describeAnyProgress(operation.progress);
}

/** Makes activities of plain functions: each gets heartbeats, a watch on its progress, and errors that say whether a retry is worthwhile. */
export function asActivities<Dependencies extends { log: Logger; catalog?: Catalog }, Name extends string>(
  dependencies: Dependencies,
  showFault: (run: Run, fault: Fault) => Promise<unknown>,
  works: Record<Name, Work<Dependencies>>,
  progressOf = (run: Run, _activity: string) => progressInCatalog(dependencies.catalog, run),
): Record<Name, (run: Run) => Promise<void>> {
  const { stallTimeoutMs } = readSettings();

  async function perform(name: string, work: Work<Dependencies>, run: Run): Promise<void> {
    const context = Context.current();
    const stopBeating = keepBeating(context, () => progressOf(run, name));
    const stopTimer = durations.startTimer({ activity: name });
    try {
      await watched(stallTimeoutMs, context.cancellationSignal, (signal) => work(dependencies, run, signal));
      dependencies.log.info({ ms: Math.round(1000 * stopTimer({ outcome: 'done' })) }, `${name} is done`);
    } catch (error) {
      const { code, message } = toWharfError(error);
      const failure = code === 'stalled' ? code : 'failed';
      stopTimer({ outcome: context.cancellationSignal.aborted ? 'stopped' : failure });
      if (context.cancellationSignal.aborted) dependencies.log.info(`${name} was stopped`);
      context.cancellationSignal.throwIfAborted();
      const mayPass = isPassing(code) || (code === 'stalled' && context.info.attempt < TRIES_IF_STALLED);
      const passing = mayPass && !(error instanceof OperationFailed);
      dependencies.log[passing ? 'error' : 'warn']({ err: error }, `${name} failed`);
      if (passing) await showFault(run, { code, message }).catch(() => undefined);
      throw ApplicationFailure.create({ type: code, message, nonRetryable: !passing });
    } finally {
      stopBeating();
    }
  }
  const activities = Object.entries<Work<Dependencies>>(works).map(([name, work]) => [
    name,
    (run: Run) => forOperation(run.id, () => perform(name, work, run)),
  ]);
  return Object.fromEntries(activities);
}
