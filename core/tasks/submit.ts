import type { UserPrincipal } from '../../model/people/roles.js';
import {
  addOperation,
  findOperation,
  getOperation,
  type NewOperation,
  type OperationRow,
} from '../operations/operations.js';
import { type OperationServices, tellTemporal } from '../operations/services.js';
import { checkPredecessors, planTask, type TaskSpec } from './plan-task.js';
import { advanceTasks } from './scheduler.js';

/** A repeated request gets the task that the first has made. */
export async function startTask(
  services: OperationServices,
  user: UserPrincipal,
  id: string,
  spec: TaskSpec,
): Promise<OperationRow> {
  const { catalog, settings } = services;
  async function plan(): Promise<NewOperation> {
    await checkPredecessors(catalog, user, spec.after);
    return planTask(catalog, settings, user, spec);
  }
  const row =
    (await findOperation(catalog, id)) ?? (await addOperation(catalog, id, await plan(), settings.stagingTtlMs));
  if (!row.done) tellTemporal(services, 'start', row);
  if (spec.after.length === 0) return row;
  await advanceTasks(services);
  return getOperation(catalog, id);
}
