import { type SQL, sql } from 'drizzle-orm';
import { cancellable, type Db } from '../../../core/db/connection.js';
import { withLock } from '../../../core/db/lock.js';
import { type Ingest, loadOperation, updateOperation, withWarnings } from '../../../core/operations/operations.js';
import { withBytes } from '../../../core/transfers/ingest/locate.js';
import {
  lockOfIngest,
  type StagedEntryRow,
  stagedEntriesWhere,
} from '../../../core/transfers/ingest/staged-entries.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { isGivenUp } from '../../../lib/async/progress.js';
import { removeTree } from '../../../lib/files/files.js';
import { LIMITS } from '../../../lib/limits.js';
import type { Bytes } from '../../../lib/threads/bulk-jobs.js';
import type { Warning } from '../../../model/operations/operations.js';
import type { Checkpoint } from '../../../model/plans.js';

/** A staged entry, with where its bytes lie. */
export type StagedFile = StagedEntryRow & Bytes;

/** One piece of an ingest's work on its staged entries. It happens wholly or not at all, and only once. */
export class Step {
  readonly area: StagingArea;
  readonly checkpoint: Checkpoint = {};
  readonly warnings: Warning[] = [];
  #unlisted = 0;

  private constructor(
    readonly services: IngestServices,
    readonly tx: Db,
    readonly ingest: Ingest,
    /** For the staged blobs that it makes. */
    readonly folder: string,
    readonly signal: AbortSignal,
  ) {
    this.area = new StagingArea(services.home, ingest.id);
  }

  /** The step is named after the folder for its staged blobs. */
  static run(
    services: IngestServices,
    id: string,
    folder: string,
    signal: AbortSignal,
    work: (step: Step) => Promise<void>,
  ): Promise<void> {
    async function once(tx: Db): Promise<void> {
      const ingest = await loadOperation(tx, id, 'ingest');
      const { steps = [] } = ingest.checkpoint;
      if (steps.includes(folder)) return;
      const step = new Step(services, tx, ingest, folder, signal);
      const removeBlobs = (): Promise<void> => removeTree(step.area.blob(folder));
      await removeBlobs();
      await cancellable(services.catalog, tx, signal, () => work(step)).catch(async (error) => {
        if (!isGivenUp()) await removeBlobs();
        throw error;
      });
      const more = { code: 'more-warnings', message: `There are ${step.#unlisted} more warnings like these.` };
      await updateOperation(tx, id, {
        checkpoint: { ...ingest.checkpoint, ...step.checkpoint, steps: [...steps, folder] },
        warnings: withWarnings(step.#unlisted > 0 ? [...step.warnings, more] : step.warnings),
      });
    }
    return withLock(services.catalog, lockOfIngest(id), once, signal);
  }

  warn(code: string, message: string, path?: string): void {
    if (this.warnings.length < LIMITS.warningsInOperation - 1) this.warnings.push({ code, message, path });
    else this.#unlisted++;
  }

  replaceView(view: string): void {
    const earlier = this.checkpoint.replacedViews ?? this.ingest.checkpoint.replacedViews ?? [];
    this.checkpoint.replacedViews = [...earlier, view];
  }

  async *files(condition: SQL): AsyncGenerator<StagedFile[]> {
    for await (const batch of stagedEntriesWhere(this.tx, this.ingest.id, sql`sha256 is not null and ${condition}`)) {
      this.signal.throwIfAborted();
      yield await withBytes(this.services, this.tx, this.ingest, batch);
    }
  }

  async allFiles(condition: SQL): Promise<StagedFile[]> {
    const all: StagedFile[] = [];
    for await (const batch of this.files(condition)) all.push(...batch);
    return all;
  }
}
