import type { UserPrincipal } from '../../../model/people/roles.js';
import { type Db, transaction } from '../../db/connection.js';
import {
  addOperation,
  asKind,
  findOperation,
  type OperationOf,
  type OperationRow,
} from '../../operations/operations.js';
import { type OperationServices, tellTemporal } from '../../operations/services.js';
import { ChainEnded, joinChain, tellOfEnd } from '../rule-chains.js';
import { type PipelineSpec, planStep, taskIdOf } from './plan-pipeline.js';

/** Adds the pipeline with all of its steps or nothing. A repeated request gets what the first has made. */
export async function startPipeline(
  services: OperationServices,
  user: UserPrincipal,
  id: string,
  specOf: (tx: Db) => Promise<PipelineSpec>,
  firedBy?: OperationOf<'ingest'>,
): Promise<OperationOf<'pipeline'>> {
  const { catalog, settings } = services;
  async function add(tx: Db): Promise<OperationRow> {
    const { summary, steps: specs, ...about } = await specOf(tx);
    const origin = firedBy && (await joinChain(tx, settings, firedBy, id, specs.length));
    const depositorId = origin && (await findOperation(tx, origin))?.ownerId;
    const names = new Map(specs.map(({ name }) => [taskIdOf(id, name), name]));
    const steps = specs.map(({ name, spec }) => {
      return { name, task: taskIdOf(id, name), after: spec.after.flatMap(({ task }) => names.get(task) ?? []) };
    });
    const plan = { ...about, steps };
    const pipeline = { kind: 'pipeline', ownerId: user.id, depositorId, summary, plan, expiresAt: null } as const;
    const row = await addOperation(tx, id, pipeline, settings.stagingTtlMs);
    for (const { name, spec } of specs) {
      const planned = await planStep(tx, settings, user, { name, spec: { ...spec, origin } });
      await addOperation(
        tx,
        taskIdOf(id, name),
        { ...planned, leaderId: id, pipelineId: id, depositorId },
        settings.stagingTtlMs,
      );
    }
    return row;
  }
  const row =
    (await findOperation(catalog, id)) ??
    (await transaction(catalog, add).catch(async (error) => {
      if (error instanceof ChainEnded) await tellOfEnd(catalog, error);
      throw error;
    }));
  if (!row.done) tellTemporal(services, 'start', row);
  return asKind(row, 'pipeline');
}
