import { sql } from 'drizzle-orm';
import { type Db, inBatches, isAnyOf, rows } from '../../../core/db/connection.js';
import { keyOfPath } from '../../../core/objects/files/trees.js';
import { matches, selectFiles } from '../../../core/objects/files/view-rules.js';
import type { Ingest } from '../../../core/operations/operations.js';
import { countErasures } from '../../../core/storage/erasures.js';
import { isErasedSince } from '../../../core/transfers/ingest/entry-checks.js';
import { type Staging, stageWithAttributes } from '../../../core/transfers/ingest/staged-annotations.js';
import { type StagedEntryRow, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { ViewDefinition, ViewEntry, ViewFilter } from '../../../model/objects/views.js';
import type { Attributes } from '../../../model/people/attributes.js';
import type { Step } from './step.js';

const AT_ONCE = 2000;

type Source = Pick<StagedEntryRow, 'path' | 'sha256' | 'url' | 'size' | 'mediaType' | 'mtime' | 'executable'> & {
  attributes: Attributes | null;
};

async function addFiltered(step: Staging, from: TreeRef, filter: ViewFilter): Promise<void> {
  let found = false;
  for await (const files of inBatches<Source>(step.tx, selectFiles(from, matches(filter)))) {
    const entries = files.map((file) => ({ ...file, type: 'file' }) as const);
    await stageWithAttributes(step, entries);
    found = true;
  }
  if (!found) throw new WharfError('empty-deposit', `No file of the view ${from.view} matches the filter.`);
}

async function addListed(step: Staging, from: TreeRef, tree: ViewEntry[]): Promise<void> {
  for (let start = 0; start < tree.length; start += AT_ONCE) {
    const some = tree.slice(start, start + AT_ONCE);
    const keys = some.flatMap(({ source }) => (source ? [keyOfPath(source)] : []));
    const files = await rows<Source>(step.tx, selectFiles(from, isAnyOf(sql`key`, keys)));
    const byPath = new Map(files.map((file) => [file.path, file]));
    const entries = some.map(({ path, source, attributes }) => {
      if (!source) return { type: 'folder', path, attributes } as const;
      const file = byPath.get(source);
      if (!file)
        throw new WharfError(
          'not-found',
          `The view ${from.view} has no file ${quote(source)} in version ${from.version}.`,
        );
      return { ...file, type: 'file', path, attributes: { ...file.attributes, ...attributes } } as const;
    });
    await stageWithAttributes(step, entries);
  }
}

/** For files that the object has it adds staged entries, so that no byte is copied. */
export async function receiveByRule(staging: Staging, { from, filter, tree }: ViewDefinition): Promise<void> {
  if (filter) await addFiltered(staging, from, filter);
  if (tree) await addListed(staging, from, tree);
}

/** Has the ingest make its view anew. */
export async function defineView(step: Step, definition?: ViewDefinition): Promise<void> {
  step.replaceView(viewOf(step.ingest));
  if (!definition) return;
  step.checkpoint.erasuresSeen = await countErasures(step.tx, step.ingest.plan.object);
  await receiveByRule(step, definition);
}

/** The files that were picked may have been erased since, even where another path keeps their bytes. */
export async function checkNoneErased(tx: Db, ingest: Ingest): Promise<void> {
  if (!(await isErasedSince(tx, ingest))) return;
  throw new WharfError(
    'object-changed',
    `Files were erased from object ${ingest.plan.object} meanwhile. Make the view again.`,
  );
}
