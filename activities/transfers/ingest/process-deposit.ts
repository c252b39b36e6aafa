import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { sql } from 'drizzle-orm';
import { z } from 'zod';
import { type Db, planForManyRows } from '../../../core/db/connection.js';
import { checkedDocument } from '../../../core/objects/documents/check.js';
import { keyOfPath } from '../../../core/objects/files/trees.js';
import { findObject } from '../../../core/objects/objects.js';
import { type Ingest, loadOperation } from '../../../core/operations/operations.js';
import { findGroup } from '../../../core/people/groups.js';
import { ownerOf } from '../../../core/people/users.js';
import type { Settings } from '../../../core/settings/settings.js';
import type { StagedAnnotation } from '../../../core/transfers/ingest/staged-annotations.js';
import { asAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import {
  dropSupersededEntries,
  hasStagedEntry,
  isAmong,
  viewOf,
} from '../../../core/transfers/ingest/staged-entries.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { messageOf, toWharfError, WharfError } from '../../../lib/errors.js';
import { describeIssues } from '../../../lib/fields.js';
import { readExtent, readStart } from '../../../lib/files/read-bytes.js';
import { contentOf } from '../../../lib/packages/members.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import { DocumentName } from '../../../model/objects/annotations.js';
import type { ProcessorUse } from '../../../model/objects/policies.js';
import type { Run } from '../../../model/operations/runs.js';
import type { BUILT_IN_PROCESSORS, Deposit, Processor } from '../../../model/transfers/processors.js';
import { DepositedAttributes } from '../../../model/transfers/transfers.js';
import { BlobWriter } from './blob-writer.js';
import { handlingOf } from './changes.js';
import { Step } from './step.js';

const AT_ONCE = 1000;

/** Loaded when first used, since the image library is large. */
const BUILT_IN: Record<string, () => Promise<{ default: Processor }>> = {
  'technical-metadata': () => import('../processors/technical-metadata.js'),
  previews: () => import('../processors/previews.js'),
} satisfies Record<(typeof BUILT_IN_PROCESSORS)[number], unknown>;

async function loadProcessor({ processorFolder }: Settings, name: string): Promise<Processor> {
  if (Object.hasOwn(BUILT_IN, name) && BUILT_IN[name]) return (await BUILT_IN[name]()).default;
  if (!processorFolder) throw new Error('WHARF_PROCESSOR_FOLDER is not set');
  return (await import(pathToFileURL(join(processorFolder, `${name}.mjs`)).href)).default;
}

function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const { data, error } = schema.safeParse(value);
  if (error) throw new Error(describeIssues(error));
  return data;
}

const MediaType = z.string().regex(/^[\w.+-]{1,127}\/[\w.+-]{1,127}$/, 'A media type is like text/csv');

async function runProcessor(step: Step, { name, options }: ProcessorUse): Promise<void> {
  const { tx, ingest, signal } = step;
  const view = viewOf(ingest);
  const writer = await BlobWriter.open(step);
  const staged: StagedAnnotation[] = [];
  async function stage(more: StagedAnnotation[]): Promise<void> {
    if (staged.push(...more) >= AT_ONCE) await stageAnnotations(tx, ingest.id, staged.splice(0));
  }
  let writing = Promise.resolve();
  const deposit: Deposit = {
    object: ingest.plan.object,
    isNew: ingest.plan.isNew,
    options,
    signal,
    async *files() {
      for await (const files of step.files(sql`view = ${view}`)) {
        for (const file of files) {
          signal.throwIfAborted();
          const { path, size, sha256, mediaType } = file;
          const start = (length: number) => readStart(file, length);
          yield { path, size, sha256, mediaType, bytes: () => readExtent(file), start };
        }
      }
    },
    setAttributes: async (attributes, path) =>
      stage(asAnnotations(view, checked(DepositedAttributes, { attributes, path }))),
    async setMediaType(path, mediaType) {
      await tx.execute(sql`update staged_entries set media_type = ${checked(MediaType, mediaType)}
        where operation_id = ${ingest.id} and key = ${keyOfPath(path)} and view = ${view} and type = 'file'`);
    },
    async setDocument(documentName, text) {
      const value = await checkedDocument(checked(DocumentName, documentName), Buffer.from(text));
      await stage([{ kind: 'document', name: documentName.trim(), value }]);
    },
    addFile(path, content) {
      const bytes = Buffer.from(content);
      // A processor may call this several times at once.
      writing = writing.then(async () => void (await writer.add({ path, content: contentOf(bytes) }, name)));
      return writing;
    },
    removeFile(path) {
      writing = writing.then(() => writer.remove(path, name));
      return writing;
    },
    warn: (message, path) => step.warn('processor', `${name}: ${storableText(message)}`, path && storableText(path)),
    veto(reason) {
      throw new WharfError('vetoed', `The processor ${name} refuses the deposit: ${storableText(reason)}`);
    },
  };
  try {
    await (await loadProcessor(step.services.settings, name))(deposit);
    await writing;
  } catch (error) {
    const { code } = toWharfError(error);
    if (signal.aborted || ['vetoed', 'disk-full', 'unavailable'].includes(code)) throw error;
    throw new WharfError('processor-failed', `The processor ${name} failed: ${storableText(messageOf(error))}`, {
      cause: error,
    });
  }
  await writer.flush();
  await stageAnnotations(tx, ingest.id, staged);
  await dropSupersededEntries(tx, ingest.id);
}

function storableText(text: string): string {
  return String(text).slice(0, 1500).replaceAll('\0', ' ').toWellFormed();
}

async function processorsFor(db: Db, ingest: Ingest): Promise<ProcessorUse[]> {
  const { plan } = ingest;
  if (!handlingOf(db, ingest).bringsData) return [];
  const groupId = plan.isNew
    ? (plan.group ?? (await ownerOf(db, ingest)).personalGroupId)
    : (await findObject(db, plan.object))?.groupId;
  return (await findGroup(db, groupId ?? ''))?.processors ?? [];
}

const IS_UNIDENTIFIED = sql`media_type is null and size > 0`;

/** Recognises text among the files whose names did not tell their type, such as README and LICENSE. */
async function identifyMediaTypes(step: Step): Promise<void> {
  for await (const files of step.files(IS_UNIDENTIFIED)) {
    const isText = await onThread('detectText', files, step.signal);
    const texts = files.filter((_, index) => isText[index]);
    await step.tx.execute(
      sql`update staged_entries set media_type = 'text/plain' where ${isAmong(step.ingest.id, texts)}`,
    );
  }
}

export async function processDeposit(services: IngestServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const ingest = await loadOperation(services.catalog, id, 'ingest');
  if (await hasStagedEntry(services.catalog, id, IS_UNIDENTIFIED))
    await Step.run(services, id, 'data/identified', signal, identifyMediaTypes);
  for (const use of await processorsFor(services.catalog, ingest)) {
    await Step.run(services, id, `generated/${use.name}`, signal, (step) => runProcessor(step, use));
  }
}

/** A processor removes only files that the object has, and one that it writes again simply takes their place. */
export async function dropIdleRemovals(tx: Db, { id, plan }: Ingest): Promise<void> {
  await planForManyRows(tx);
  const removals = sql`staged_entries removal where operation_id = ${id} and type = 'removed'`;
  await tx.execute(sql`delete from ${removals} and (select sha256 from entries
    where object_id = ${plan.object} and until is null and view = removal.view and key = removal.key) is null`);
  await tx.execute(sql`delete from ${removals}
    and (view, key) in (select view, key from staged_entries where operation_id = ${id} and type = 'file')`);
}

export function wasProcessed({ checkpoint: { steps = [] } }: Ingest): boolean {
  return steps.some((step) => step.startsWith('generated/'));
}
