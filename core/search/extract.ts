import type { Lane } from '../../model/search/search.js';
import { transaction } from '../db/connection.js';
import type { Archive } from '../storage/archive/archive.js';
import { archiveOf } from '../storage/online.js';
import {
  finishJobs,
  type Job,
  leaseJobs,
  noteFailure,
  type Outcome,
  renewLease,
  stillWanted,
} from './extraction-queue.js';
import { type Extractor, ExtractorDied } from './extractor.js';
import type { SearchServices } from './services.js';
import { type PassageRow, storePassages, workInBackground } from './store.js';

const PASSAGES_IN_WRITE = 32;

interface LaneWork {
  lane: Lane;
  extractor: Extractor;
  signal: AbortSignal;
  /** Awaited between writes. */
  giveWay(): Promise<void>;
}

async function runJobs({ catalog, archive: main }: SearchServices, work: LaneWork, jobs: Job[]): Promise<void> {
  const passages: PassageRow[] = [];
  const outcomes: Outcome[] = [];
  const archives = new Map<string, Archive>();
  const write = (): Promise<void> =>
    transaction(catalog, async (tx) => {
      await workInBackground(tx);
      await storePassages(tx, await stillWanted(tx, passages.splice(0)));
      await finishJobs(tx, outcomes.splice(0));
    });
  for (const { format, contentPath, text, stored, ...source } of jobs) {
    const archive = archives.get(source.objectId) ?? (await archiveOf(main, catalog, source.objectId));
    archives.set(source.objectId, archive);
    const content = contentPath ? { file: archive.contentFile(source.objectId, contentPath) } : { text: text ?? '' };
    let number = 0;
    try {
      work.signal.throwIfAborted();
      for await (const portion of work.extractor.read({ format, ...content })) {
        for (const passage of portion.passages) {
          if (number >= stored) passages.push({ ...source, number, ...passage });
          number++;
        }
        if (portion.end) outcomes.push({ ...source, ...portion.end });
        if (passages.length >= PASSAGES_IN_WRITE) await write().then(work.giveWay);
      }
    } catch (error) {
      if (!(error instanceof ExtractorDied) || work.signal.aborted) throw error;
      // Neither a shutdown nor an unmounted disk is the file's fault.
      await archive.checkPresent();
      await noteFailure(catalog, { ...source, problem: error.message });
    }
  }
  await write();
}

/** Extracts the next texts of a lane, and says whether there were any. */
export async function extractNext(services: SearchServices, work: LaneWork): Promise<boolean> {
  const { catalog, settings } = services;
  const leaseMs = settings.heartbeatTimeoutMs;
  const jobs = await leaseJobs(catalog, work.lane, leaseMs);
  if (jobs.length === 0) return false;
  // A lease that lapses only lets another worker repeat the work.
  const renewal = setInterval(() => renewLease(catalog, jobs, leaseMs).catch(() => undefined), leaseMs / 3);
  await runJobs(services, work, jobs).finally(() => clearInterval(renewal));
  return true;
}
