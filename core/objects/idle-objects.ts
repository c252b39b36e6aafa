import { eachApart } from '../../lib/async/each-apart.js';
import { systemCode } from '../../lib/errors.js';
import type { OperationServices } from '../operations/services.js';

/** A busy object is left for a later round, or to its writer. */
export function forIdleObjects(
  { log }: OperationServices,
  objects: string[],
  work: (object: string, noWaiting: AbortSignal) => Promise<void>,
): Promise<void> {
  return eachApart(
    objects,
    (object) => work(object, AbortSignal.abort()),
    (error, object) =>
      systemCode(error) === 'ABORT_ERR' || log.error({ object, err: error }, 'Could not reconcile an object'),
  );
}
