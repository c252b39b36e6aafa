import { asc, eq, sql } from 'drizzle-orm';
import type { Db } from '../../../core/db/connection.js';
import { taskRules } from '../../../core/db/schema/tasks.js';
import { hasPath } from '../../../core/objects/files/path-sql.js';
import { inVersion, matchesFilter } from '../../../core/objects/files/trees.js';
import { loadOperation, updateOperation, withOutcome, withWarnings } from '../../../core/operations/operations.js';
import { ownerOf, principalOf } from '../../../core/people/users.js';
import { specOfPipeline } from '../../../core/tasks/pipelines/plan-pipeline.js';
import { startPipeline } from '../../../core/tasks/pipelines/start.js';
import { hasStagedEntry, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { isBadInput, WharfError } from '../../../lib/errors.js';
import { derivedId } from '../../../lib/ids.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Run } from '../../../model/operations/runs.js';
import { provenanceOf, syncOf } from '../../../model/plans.js';
import { removeStagingArea } from '../../remove-staging-area.js';
import { handlingOf } from './changes.js';

/** Starts the pipeline of each rule of the object's group that the ingest's files match. It needs the staged entries. */
async function fireRules(services: IngestServices, { id }: Run): Promise<void> {
  const { catalog } = services;
  const ingest = await loadOperation(catalog, id, 'ingest');
  const { object } = ingest.plan;
  const causes = ingest.plan.change === 'output' ? ingest.plan.causes : [];
  const view = viewOf(ingest);
  // Rules that made views of each other's views would overwrite them with what is not made from the originals.
  if (!handlingOf(catalog, ingest).bringsData || view !== DEFAULT_VIEW || ingest.outcome.unchanged) return;
  if (provenanceOf(ingest.plan)?.intermediate) return;
  const { version } = ingest;
  const pipelines: string[] = [];
  // What a version has only moved is no new data, nor is what a sync has found in its place.
  const isKnown = sql`(select true from entries where ${inVersion(object, (version ?? 1) - 1)} and view = ${view}
    and ${hasPath(sql`coalesce(staged_entries.moved_from, staged_entries.path)`)} and sha256 = staged_entries.sha256)`;
  const isNewData = sql`case when moved_from is null and ${!syncOf(ingest.plan)} then true else ${isKnown} is null end`;
  const isOfGroup = sql`group_id = (select group_id from objects where id = ${object})`;
  for (const rule of await catalog.select().from(taskRules).where(isOfGroup).orderBy(asc(taskRules.position))) {
    if (causes.includes(rule.id)) continue;
    if (!(await hasStagedEntry(catalog, id, sql`view = ${view} and ${matchesFilter(rule.pattern)} and ${isNewData}`)))
      continue;
    const submission = derivedId(id, rule.id);
    const inputs = [{ object, version: version ?? undefined, view }];
    const choice = {
      pipeline: rule.pipeline,
      registered: rule.registered ?? undefined,
      parameters: rule.parameters ?? {},
    };
    const request = { ...choice, inputs, after: [], group: rule.groupId, reuse: true, causes: [...causes, rule.id] };
    const owner = principalOf(await ownerOf(catalog, rule));
    const specOf = async (tx: Db) => ({ ...(await specOfPipeline(tx, owner, submission, request)), rule: rule.id });
    const lastError = await startPipeline(services, owner, submission, specOf, ingest).then(
      () => null,
      // The deposit is in the archive, and no fault of a rule may make it look failed.
      (error) => (error instanceof WharfError && isBadInput(error.code) ? error.message : Promise.reject(error)),
    );
    if (lastError !== rule.lastError)
      await catalog.update(taskRules).set({ lastError }).where(eq(taskRules.id, rule.id));
    if (!lastError) pipelines.push(submission);
    const warning = { code: 'rule-failed', message: `The rule ${rule.id} could not submit its tasks. ${lastError}` };
    await updateOperation(
      catalog,
      id,
      lastError ? { warnings: withWarnings([warning]) } : { outcome: withOutcome({ pipelines }) },
    );
  }
}

/** One activity, so that an ingest in a group without rules pays for no more. */
export async function finishIngest(services: IngestServices, run: Run, signal: AbortSignal): Promise<void> {
  await fireRules(services, run);
  await removeStagingArea(services, run, signal);
}
