import { and, asc, gt, type SQL } from 'drizzle-orm';
import { operations } from '../../core/db/schema/operations.js';
import type { OperationRow } from '../../core/operations/operations.js';
import type { OperationServices } from '../../core/operations/services.js';
import { eachApart } from '../../lib/async/each-apart.js';

async function* operationsWhere({ catalog }: OperationServices, condition: SQL): AsyncGenerator<OperationRow> {
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: OperationRow[] = await catalog
      .select()
      .from(operations)
      .where(and(condition, gt(operations.position, after)))
      .orderBy(asc(operations.position))
      .limit(200);
    yield* page;
    after = page.at(-1)?.position;
  }
}

/** One operation that fails keeps no other from its turn. Only Temporal's absence does, since each would wait for it in vain. */
export function forOperations(
  services: OperationServices,
  condition: SQL,
  work: (operation: OperationRow) => Promise<void>,
): Promise<void> {
  return eachApart(operationsWhere(services, condition), work, async (error, { id }) => {
    services.log.warn({ operation: id, err: error }, 'Could not reconcile an operation');
    await services.dispatcher.throwIfAway(error);
  });
}
