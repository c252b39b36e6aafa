import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { awaitedLater } from '../../lib/async/batches.js';
import { removeTree, unlessMissing, writeFileDurably } from '../../lib/files/files.js';
import type { Resources } from '../../model/operations/recipes.js';
import type { RunTimes } from '../../model/tasks/requests.js';
import {
  type Ending,
  type Handler,
  JOB_FILES,
  type JobRef,
  type JobSpec,
  type JobState,
  OVERFLOWS,
  type Overflow,
} from './handlers/handler.js';
import type { Trash } from './trash.js';
import type { Workspace } from './workspace.js';

const ENDING_FILE = 'ending.json';
const LIMITS_FILE = 'limits.json';
const STOPPED_FILE = 'stopped';

/** The jobs that this process is holding to their limits, by name. */
const kept = new Map<string, { halt: AbortController; ending: Promise<Ending | 'lost'> }>();

/** One start of run.sh. It outlives its node, which finds it again by its folder. */
export class Job {
  readonly attempt: number;
  readonly start: number;
  /** The number of the item that it runs for. */
  readonly item: number | undefined;
  readonly logFile: string;
  readonly ref: JobRef;

  /** The name is the task's attempt, the start within that attempt, a random part and any item, joined by hyphens. */
  constructor(
    readonly handler: Handler,
    readonly workspace: Workspace,
    readonly name: string,
  ) {
    [this.attempt = 0, this.start = 0, , this.item] = name.split('-').map(Number);
    this.ref = { name: `wharf-${workspace.taskId}-${name}`, folder: join(workspace.jobs, name) };
    this.logFile = this.#file(JOB_FILES.log);
  }

  #file(name: string): string {
    return join(this.ref.folder, name);
  }

  #read(name: string): string | undefined {
    return existsSync(this.#file(name)) ? readFileSync(this.#file(name), 'utf8') : undefined;
  }

  async launch(spec: JobSpec): Promise<void> {
    mkdirSync(this.ref.folder, { recursive: true });
    try {
      writeFileSync(this.#file(LIMITS_FILE), JSON.stringify(spec.recipe.resources));
      await this.handler.launch(this.ref, spec);
    } catch (error) {
      await this.stop().catch(() => Promise.reject(error));
      // A job that never started is not to count as lost.
      if (!existsSync(this.#file(JOB_FILES.started))) await removeTree(this.ref.folder);
      throw error;
    }
  }

  ended(): Promise<unknown> | undefined {
    return this.handler.endOf?.(this.ref);
  }

  /** Undefined for a job that an earlier release has started. */
  limits(): Resources | undefined {
    const text = this.#read(LIMITS_FILE);
    return text ? JSON.parse(text) : undefined;
  }

  startedAt(): number | undefined {
    return statSync(this.#file(JOB_FILES.started), { throwIfNoEntry: false })?.mtimeMs;
  }

  /** Runs `keeper` unless one is at work for this job already. It goes on until the job ends or is stopped. */
  keptBy(keeper: (signal: AbortSignal) => Promise<Ending | 'lost'>): Promise<Ending | 'lost'> {
    const present = kept.get(this.ref.name);
    if (present) return present.ending;
    const halt = new AbortController();
    const ending = awaitedLater(keeper(halt.signal).finally(() => kept.delete(this.ref.name)));
    kept.set(this.ref.name, { halt, ending });
    return ending;
  }

  async #dismissKeeper(): Promise<void> {
    const keeper = kept.get(this.ref.name);
    keeper?.halt.abort();
    await keeper?.ending.catch(() => undefined);
  }

  /** By a renaming, which works on a full disk. */
  recordOverflow(fault: Overflow): void {
    if (existsSync(this.#file(LIMITS_FILE))) renameSync(this.#file(LIMITS_FILE), this.#file(fault));
    else writeFileSync(this.#file(fault), '');
  }

  /** Of a job that has ended. */
  async times(): Promise<RunTimes> {
    const timeOf = async (name: string): Promise<string | undefined> =>
      (await unlessMissing(stat(this.#file(name))))?.mtime.toISOString();
    return {
      startedAt: await timeOf(JOB_FILES.started),
      endedAt: (await timeOf(JOB_FILES.exit)) ?? (await timeOf(ENDING_FILE)),
    };
  }

  /** The ending is written down first, since stopping a job can remove the evidence. */
  async #end(ending: Ending | 'lost'): Promise<Ending | 'lost'> {
    const [file, text] = [this.#file(ENDING_FILE), JSON.stringify(ending)];
    // An item's job is abandoned unread after the machine has restarted, and a sync would take longer than many do.
    if (this.item === undefined) await writeFileDurably(file, text);
    else {
      writeFileSync(`${file}.new`, text);
      renameSync(`${file}.new`, file);
    }
    return ending;
  }

  /**
   * Once it is other than `running`, it stays so. A job that has had its `seconds` counts as timed out.
   * `lastCheck` runs between the end of a job and its record.
   */
  async state(
    seconds?: number,
    lastCheck?: (ending: Ending | 'lost') => Promise<Overflow | undefined>,
  ): Promise<JobState> {
    const recorded = this.#read(ENDING_FILE);
    if (recorded) return JSON.parse(recorded);
    const fault = OVERFLOWS.find((name) => existsSync(this.#file(name)));
    if (fault) return { fault };
    const state = await this.handler.inspect(this.ref);
    if (state === 'running') {
      const startedAt = seconds && this.startedAt();
      return seconds && startedAt && Date.now() > startedAt + seconds * 1000
        ? this.#end({ fault: 'timed-out' })
        : state;
    }
    const overflow = await lastCheck?.(state);
    if (!overflow) return this.#end(state);
    this.recordOverflow(overflow);
    return { fault: overflow };
  }

  async hasSucceeded(): Promise<boolean> {
    const state = await this.state();
    return typeof state === 'object' && !('fault' in state) && state.exitCode === 0;
  }

  /** Its output is about to go, so whatever it ended with must count no more. */
  async abandon(): Promise<void> {
    await this.#dismissKeeper();
    await this.#end('lost');
    await this.stop();
  }

  async remove(trash: Trash): Promise<void> {
    await this.stop();
    await trash.add(this.ref.folder);
  }

  isStopped(): boolean {
    return existsSync(this.#file(STOPPED_FILE));
  }

  markStopped(): void {
    writeFileSync(this.#file(STOPPED_FILE), '');
  }

  async stop(): Promise<void> {
    await this.#dismissKeeper();
    if (this.isStopped()) return;
    await this.handler.stop(this.ref);
    this.markStopped();
  }
}

/** Oldest first. */
export async function jobsIn(handler: Handler, workspace: Workspace): Promise<Job[]> {
  const names = (await unlessMissing(readdir(workspace.jobs))) ?? [];
  return names
    .map((name) => new Job(handler, workspace, name))
    .sort((a, b) => a.attempt - b.attempt || a.start - b.start);
}

export async function abandonJobs(handler: Handler, workspace: Workspace): Promise<void> {
  for (const job of await jobsIn(handler, workspace)) await job.abandon();
}
