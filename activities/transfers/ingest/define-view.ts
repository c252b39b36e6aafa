import { sql } from 'drizzle-orm';
import { type Db, inBatches, isAnyOf, rows } from '../../../core/db/connection.js';
import { keyOfPath } from '../../../core/objects/files/trees.js';
import { matches, selectFiles } from '../../../core/objects/files/view-rules.js';
import { asAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import type { IngestRef, StagedEntry, StagedEntryRow } from '../../../core/transfers/ingest/staged-entries.js';
import { stageEntries, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import type { ViewDefinition, ViewEntry, ViewFilter } from '../../../model/objects/views.js';
import type { Attributes } from '../../../model/people/attributes.js';
import type { Step } from './step.js';

const AT_ONCE = 2000;

type Source = Pick<StagedEntryRow, 'path' | 'sha256' | 'url' | 'size' | 'mediaType' | 'mtime' | 'executable'> & {
  attributes: Attributes | null;
};

/** The operation whose staged entries the view is made of. */
interface Maker {
  tx: Db;
  ingest: IngestRef;
}

/** Entries without a view are for the ingest's own. */
export async function stageWithAttributes(
  { tx, ingest }: Maker,
  entries: (StagedEntry & { attributes?: Attributes | null })[],
): Promise<void> {
  await stageEntries(tx, ingest, entries);
  const annotations = entries.flatMap(({ view = viewOf(ingest), path, attributes }) =>
    attributes ? asAnnotations(view, { path, attributes }) : [],
  );
  await stageAnnotations(tx, ingest.id, annotations);
}

async function addFiltered(step: Maker, from: TreeRef, filter: ViewFilter): Promise<void> {
  let found = false;
  for await (const files of inBatches<Source>(step.tx, selectFiles(from, matches(filter)))) {
    const entries = files.map((file) => ({ ...file, type: 'file' }) as const);
    await stageWithAttributes(step, entries);
    found = true;
  }
  if (!found) throw new WharfError('empty-deposit', `No file of the view ${from.view} matches the filter.`);
}

async function addListed(step: Maker, from: TreeRef, tree: ViewEntry[]): Promise<void> {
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
export async function receiveByRule(maker: Maker, { from, filter, tree }: ViewDefinition): Promise<void> {
  if (filter) await addFiltered(maker, from, filter);
  if (tree) await addListed(maker, from, tree);
}

/** Has the ingest make its view anew. */
export async function defineView(step: Step, definition?: ViewDefinition): Promise<void> {
  step.replaceView(viewOf(step.ingest));
  if (definition) await receiveByRule(step, definition);
}

/** Makes the received files the whole default view. Paths that stay keep their attributes, unless new ones came. */
export async function replaceFiles(step: Step): Promise<void> {
  const { id, plan } = step.ingest;
  const kind = kindOfEntriesIn(DEFAULT_VIEW);
  step.replaceView(DEFAULT_VIEW);
  await step.tx.execute(sql`insert into staged_annotations (operation_id, kind, key, name, value)
    select ${id}, kind, key, name, value::jsonb from annotations
    where object_id = ${plan.object} and kind = ${kind} and until is null and key in (
      select key from staged_entries where operation_id = ${id} and view = ${DEFAULT_VIEW}
      except select key from staged_annotations where operation_id = ${id} and kind = ${kind})`);
}
