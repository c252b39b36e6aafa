// A rule's output can fire other rules. All that follows from one deposit is a chain, and that deposit keeps its count.
import { eq } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { countOf } from '../../lib/quantities.js';
import type { Db } from '../db/connection.js';
import { operations } from '../db/schema/operations.js';
import { type OperationOf, updateOperation, withWarnings } from '../operations/operations.js';
import type { Settings } from '../settings/settings.js';

/** A rule has not fired, since its chain would have grown too long or too large. */
export class ChainEnded extends WharfError {
  constructor(
    /** The operations whose owners should hear of it. */
    readonly concerned: string[],
    bound: string,
  ) {
    super(
      'limit-exceeded',
      `Rules have fired on each other's outputs, and were stopped at ${bound}. Narrow their patterns, or join their apps in one pipeline.`,
    );
  }
}

/**
 * Counts the tasks that an ingest fires in its chain, and returns the deposit that began that. What the deposit fires
 * itself always runs.
 */
export async function joinChain(
  tx: Db,
  { ruleChain: most }: Settings,
  ingest: OperationOf<'ingest'>,
  submission: string,
  taskCount: number,
): Promise<string> {
  if (ingest.plan.change !== 'output' || ingest.plan.causes.length === 0) return ingest.id;
  const { causes, origin = ingest.id } = ingest.plan;
  const [deposit] = await tx.select().from(operations).where(eq(operations.id, origin)).for('no key update');
  const { id, parentId, checkpoint } = deposit ?? ingest;
  if (checkpoint.chained?.[submission]) return id;
  const concerned = [id, parentId, ingest.parentId].filter((one) => one !== null);
  if (causes.length >= most.depth) throw new ChainEnded(concerned, `${countOf(most.depth, 'rule')} in a row`);
  const chained = { ...checkpoint.chained, [submission]: taskCount };
  if (Object.values(chained).reduce((sum, tasks) => sum + tasks) > most.tasks)
    throw new ChainEnded(concerned, `${countOf(most.tasks, 'further task')} for one deposit`);
  await updateOperation(tx, id, { checkpoint: { ...checkpoint, chained } });
  return id;
}

export async function tellOfEnd(db: Db, { concerned, message }: ChainEnded): Promise<void> {
  for (const id of concerned)
    await updateOperation(db, id, { warnings: withWarnings([{ code: 'rule-chain-ended', message }]) });
}
