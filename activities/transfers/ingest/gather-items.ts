import { sql } from 'drizzle-orm';
import { inBatches, rows } from '../../../core/db/connection.js';
import { walkPlaces } from '../../../core/objects/files/places.js';
import { isItemOf } from '../../../core/tasks/items/items.js';
import { Outgoing } from '../../../core/transfers/download/outgoing.js';
import { asAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { lostSources, shareOutputs } from '../../../core/transfers/items/outputs.js';
import { WharfError } from '../../../lib/errors.js';
import { ITEM_ATTRIBUTE } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { BlobWriter } from './blob-writer.js';
import type { Step } from './step.js';

async function copyReused(
  { services, tx, signal }: Step,
  writer: BlobWriter,
  task: string,
  object: string,
): Promise<void> {
  const tree = { object, version: 1, view: DEFAULT_VIEW };
  const outgoing = new Outgoing(services, tree, signal);
  const query = sql`select path from items where ${isItemOf(task, 'reused')} and source_id = ${object} order by number`;
  try {
    for await (const items of inBatches<{ path: string }>(tx, query)) {
      const paths = items.map(({ path }) => path);
      for await (const member of outgoing.members(walkPlaces(services.catalog, tree, paths))) await writer.add(member);
    }
  } finally {
    await outgoing.close();
  }
}

/** As attributes, the names go into the archive with the result, and leave it with an erased folder. */
async function nameItems({ tx, ingest }: Step, task: string): Promise<void> {
  const query = sql`select path, path || case when is_folder then '/' else '' end as item from items where ${isItemOf(task)}`;
  for await (const items of inBatches<{ path: string; item: string }>(tx, query)) {
    const named = items.flatMap(({ path, item }) =>
      asAnnotations(viewOf(ingest), { path, attributes: { [ITEM_ATTRIBUTE]: item } }),
    );
    await stageAnnotations(tx, ingest.id, named);
  }
}

/** Stages the outputs of all of a task's items: those in its staging area, and those that earlier results have. */
export async function gatherItems(step: Step, task: string): Promise<void> {
  const { tx, ingest, services, folder } = step;
  const writer = await BlobWriter.open(step);
  await shareOutputs(
    tx,
    services.home,
    { task, condition: sql`true` },
    { id: ingest.id, view: viewOf(ingest), folder },
  );
  const sources = sql`select distinct source_id as object from items where ${isItemOf(task, 'reused')} and source_id is not null`;
  for (const { object } of await rows<{ object: string }>(tx, sources)) await copyReused(step, writer, task, object);
  await writer.flush();
  // Only now is it certain that nothing was missing from what has been copied.
  const [lost] = await lostSources(tx, task);
  if (lost)
    throw new WharfError(
      'object-changed',
      `Object ${lost}, which some items were reused from, has been deleted or erased from meanwhile.`,
    );
  await nameItems(step, task);
}
