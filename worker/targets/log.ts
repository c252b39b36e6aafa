import type { Logger } from '../../lib/processes/log.js';
import type { Target } from './target.js';

export function logTarget(log: Logger): Target {
  // A quieter level for diagnostics must not silence the audit trail.
  const audit = log.child({}, { level: 'info' });
  return {
    batchSize: 100,
    async send(events) {
      for (const event of events) audit.info({ event }, 'Audit event');
      await new Promise<void>((resolve, reject) => audit.flush((error) => (error ? reject(error) : resolve())));
    },
  };
}
