import { setTimeout as sleep } from 'node:timers/promises';
import { DefaultLogger, NativeConnection, Runtime, type WorkerOptions } from '@temporalio/worker';
import { temporalSettings } from '../core/operations/dispatcher.js';
import { adviceOnNamespace, isMissingNamespace } from '../core/operations/probe.js';
import { WharfError } from '../lib/errors.js';
import type { Logger } from '../lib/processes/log.js';

type SharedOptions = Omit<WorkerOptions, 'taskQueue'>;

/** Temporal knows an operation by its workflow's id. Its task tokens stand for the right to end an activity. */
function fieldsOf({ error: _error, taskToken: _token, ...fields }: Record<string, unknown>): object {
  const operation = /-([0-9a-z]{16})(-attempt-\d+)?$/.exec(String(fields.workflowId))?.[1];
  return { ...fields, operation };
}

/** Waits until Temporal answers, and returns what all of this process's Temporal workers have in common. */
export async function connectToTemporal(
  log: Logger,
  graceMs: number,
  { connectionOptions, namespace } = temporalSettings(),
): Promise<SharedOptions> {
  Runtime.install({
    logger: new DefaultLogger('WARN', ({ message, meta }) =>
      log.warn({ ...fieldsOf(meta ?? {}), err: meta?.error }, message),
    ),
    telemetryOptions: { logging: { forward: {}, filter: { core: 'WARN', other: 'ERROR' } } },
    shutdownSignals: [],
  });

  for (;;) {
    try {
      const connection = await NativeConnection.connect(connectionOptions);
      await connection.workflowService.describeNamespace({ namespace }).catch(async (error) => {
        await connection.close();
        throw error;
      });
      return {
        connection,
        namespace,
        // An activity hears of its cancellation only in the answer to a heartbeat.
        maxHeartbeatThrottleInterval: '1s',
        // What has not finished by then is stopped, and Temporal gives it out again.
        shutdownGraceTime: graceMs,
        shutdownForceTime: graceMs + 5000,
      };
    } catch (error) {
      if (isMissingNamespace(error))
        throw new WharfError('cannot-start', `Temporal has no namespace ${namespace}. ${adviceOnNamespace(namespace)}`);
      log.warn({ err: error }, 'Waiting for Temporal');
      await sleep(1000);
    }
  }
}
