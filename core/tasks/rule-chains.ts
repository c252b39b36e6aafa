// A rule's output can fire other rules. All that follows from one deposit is a chain, and that deposit keeps its count.
import { and, eq, not } from 'drizzle-orm';
import type { Db } from '../catalog/connection.js';
import type { OperationOf } from '../catalog/operations.js';
import { asKind, updateOperation, withWarnings } from '../catalog/operations.js';
import { operations } from '../catalog/schema/operations.js';
import { WharfError } from '../model/errors.js';
import { countOf } from '../model/units.js';
import type { Settings } from '../settings.js';
import { derivedId } from '../system/ids.js';
import type { TaskOrder } from './plan-task.js';

type Ingest = OperationOf<'ingest'>;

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

/** A rule's submission has an id that is derived from those of the ingest and the rule. */
async function firingIngest(
  tx: Db,
  submission: string,
  { inputs, causes = [] }: TaskOrder,
): Promise<Ingest | undefined> {
  const [rule, object] = [causes.at(-1), inputs[0]?.object];
  if (!rule || !object) return undefined;
  const isOfObject = and(not(operations.done), eq(operations.kind, 'ingest'), eq(operations.objectId, object));
  const row = (await tx.select().from(operations).where(isOfObject)).find(
    ({ id }) => derivedId(id, rule) === submission,
  );
  return row && asKind(row, 'ingest');
}

/**
 * Counts a submission's tasks in their chain, and returns the deposit that began it: undefined if no rule submits them.
 * What the deposit fires itself always runs.
 */
export async function joinChain(
  tx: Db,
  { ruleChain: most }: Settings,
  submission: string,
  orders: TaskOrder[],
): Promise<string | undefined> {
  const ingest = orders[0] && (await firingIngest(tx, submission, orders[0]));
  if (!ingest?.plan.causes?.length) return ingest?.id;
  const { causes, origin = ingest.id } = ingest.plan;
  const [deposit] = await tx.select().from(operations).where(eq(operations.id, origin)).for('no key update');
  const { id, parentId, findings } = deposit ?? ingest;
  if (findings.chained?.[submission]) return id;
  const concerned = [id, parentId, ingest.parentId].filter((one) => one !== null);
  if (causes.length >= most.depth) throw new ChainEnded(concerned, `${countOf(most.depth, 'rule')} in a row`);
  const chained = { ...findings.chained, [submission]: orders.length };
  if (Object.values(chained).reduce((sum, tasks) => sum + tasks) > most.tasks)
    throw new ChainEnded(concerned, `${countOf(most.tasks, 'further task')} for one deposit`);
  await updateOperation(tx, id, { findings: { ...findings, chained } });
  return id;
}

export async function tellOfEnd(db: Db, { concerned, message }: ChainEnded): Promise<void> {
  for (const id of concerned)
    await updateOperation(db, id, { warnings: withWarnings([{ code: 'rule-chain-ended', message }]) });
}
