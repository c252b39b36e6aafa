import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { removeTree, unlessMissing, writeFileDurably } from '../../lib/files/files.js';
import type { RunTimes } from '../../model/tasks/requests.js';
import { type Ending, type Handler, JOB_FILES, type JobRef, type JobSpec, type JobState } from './handlers/handler.js';
import type { Trash } from './trash.js';
import type { Workspace } from './workspace.js';

const ENDING_FILE = 'ending.json';

/** One start of run.sh. It outlives its node, which finds it again by its folder. */
export class Job {
  readonly attempt: number;
  readonly start: number;
  /** The number of the item that it runs for. */
  readonly item: number | undefined;
  readonly logFile: string;
  readonly #ref: JobRef;

  /** The name is the task's attempt, the start within that attempt, a random part and any item, joined by hyphens. */
  constructor(
    private readonly handler: Handler,
    workspace: Workspace,
    readonly name: string,
  ) {
    [this.attempt = 0, this.start = 0, , this.item] = name.split('-').map(Number);
    this.#ref = { name: `wharf-${workspace.taskId}-${name}`, folder: join(workspace.jobs, name) };
    this.logFile = this.#file(JOB_FILES.log);
  }

  #file(name: string): string {
    return join(this.#ref.folder, name);
  }

  async launch(spec: JobSpec): Promise<void> {
    mkdirSync(this.#ref.folder, { recursive: true });
    try {
      await this.handler.launch(this.#ref, spec);
    } catch (error) {
      await this.stop().catch(() => Promise.reject(error));
      // A job that never started is not to count as lost.
      if (!existsSync(this.#file(JOB_FILES.started))) await removeTree(this.#ref.folder);
      throw error;
    }
  }

  ended(): Promise<unknown> | undefined {
    return this.handler.endOf?.(this.#ref);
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

  /** Once it is other than `running`, it stays so. A job that has had its `seconds` counts as timed out. */
  async state(seconds?: number): Promise<JobState> {
    const recorded = existsSync(this.#file(ENDING_FILE)) && readFileSync(this.#file(ENDING_FILE), 'utf8');
    if (recorded) return JSON.parse(recorded);
    const state = await this.handler.inspect(this.#ref);
    if (state !== 'running') return this.#end(state);
    const startedAt = seconds && (await unlessMissing(stat(this.#file(JOB_FILES.started))))?.mtimeMs;
    return seconds && startedAt && Date.now() > startedAt + seconds * 1000 ? this.#end({ fault: 'timed-out' }) : state;
  }

  async hasSucceeded(): Promise<boolean> {
    const state = await this.state();
    return typeof state === 'object' && !('fault' in state) && state.exitCode === 0;
  }

  /** Its output is about to go, so whatever it ended with must count no more. */
  async abandon(): Promise<void> {
    await this.#end('lost');
    await this.stop();
  }

  async remove(trash: Trash): Promise<void> {
    await this.stop();
    await trash.add(this.#ref.folder);
  }

  async stop(): Promise<void> {
    const mark = this.#file('stopped');
    if (existsSync(mark)) return;
    await this.handler.stop(this.#ref);
    writeFileSync(mark, '');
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
