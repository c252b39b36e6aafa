import { join } from 'node:path';
import { withinLimit } from '../../../client/send-tree.js';
import { isErrorCode, systemCode, WharfError } from '../../../lib/errors.js';
import { removeTree } from '../../../lib/files/files.js';
import { LIMITS } from '../../../lib/limits.js';
import type { HeldItem, ItemReport } from '../../../model/tasks/items.js';
import { abandonJobs, type Job, jobsIn } from '../job.js';
import type { TaskContext } from '../node-context.js';
import { unpackApp } from '../prepare-workspace.js';
import { launch } from '../run-job.js';
import { Trash } from '../trash.js';
import { ItemInputs } from './item-inputs.js';
import { type Ended, failed, logToReport, madeFolder, runItem } from './run-item.js';
import { sendOutputs } from './send-outputs.js';

/** It takes as many items as it gets through in this time, so that they share their requests. */
const ROUND_MS = 1500;
/** A round that takes longer reports what it has, and gives back what it has not begun. */
const OVERDUE_MS = 3000;
/** The logs of a round go in one request. */
const LOG_CHARACTERS_AT_ONCE = LIMITS.jsonBytes / 4;
/** Faults of one item's files, which are no reason to stop the others. */
const OF_THE_FILES = ['archive-damaged', 'reference-failed', 'host-not-allowed', 'path-conflict'];

class OwnFilesFailed extends WharfError {}

/** Runs one item after another in the task's workspace. A node that was stopped carries on from its jobs' folders. */
class Carrier {
  readonly #inputs: ItemInputs;
  /** Those that it holds and has not begun. */
  #queue: HeldItem[] = [];
  #ended: Ended[] = [];
  #dueAt = 0;

  constructor(
    private readonly task: TaskContext,
    private readonly trash: Trash,
    private readonly imageId: string | undefined,
  ) {
    this.#inputs = new ItemInputs(task, trash);
  }

  /** Tells the server all that is new, and returns what it holds then. */
  async #exchange(wants: number, running: ItemReport[] = []): Promise<HeldItem[]> {
    const { client, run, recipe } = this.task;
    const [ended, givesBack] = [this.#ended.splice(0), this.#queue.splice(0).map(({ number }) => number)];
    await sendOutputs(
      this.task,
      ended.flatMap(({ entries }) => entries),
    );
    const reports = [...ended.map(({ report }) => report), ...running];
    const warnings = withinLimit(ended.flatMap((item) => item.warnings));
    const told = { attempt: run.attempt, imageId: this.imageId, reports, warnings, givesBack, wants };
    const { items, imageId } = await client.api.exchangeItems(run.id, told);
    recipe.imageId = imageId;
    await this.#inputs.drop(givesBack);
    return items;
  }

  /** Returns the jobs of the items that it still holds. Any other item's would be out of date if that came back. */
  async #tidy(held: HeldItem[]): Promise<Job[]> {
    const { handler, workspace } = this.task;
    const jobs = await jobsIn(handler, workspace);
    const kept = jobs.filter(({ item }) => held.some(({ number }) => number === item));
    for (const job of jobs.filter((one) => !kept.includes(one))) {
      await this.trash.add(join(madeFolder(this.task), `${job.item}`));
      await job.remove(this.trash);
    }
    return kept;
  }

  async #fetch(item: HeldItem, withQueue: boolean): Promise<void> {
    const others = withQueue
      ? this.#queue.map(({ number }) => number).filter((number) => !this.#inputs.has(number))
      : [];
    try {
      await this.#inputs.fetch([item.number, ...others]);
    } catch (error) {
      const code = systemCode(error);
      if (!(error instanceof Error) || !isErrorCode(code) || !OF_THE_FILES.includes(code)) throw error;
      if (others.length === 0) throw new OwnFilesFailed(code, error.message);
      await this.#fetch(item, false);
    }
  }

  async #start(item: HeldItem, count: number): Promise<Job> {
    if (!(await this.task.workspace.isPristine('working'))) await unpackApp(this.task);
    await this.#inputs.refreshShared();
    if (!this.#inputs.has(item.number)) await this.#fetch(item, true);
    await this.#inputs.place(item.number);
    return launch(this.task, count, item.number);
  }

  /** While an item takes long, its log is shown, and those behind it go to whoever is free. */
  async #reportIfOverdue({ number }: HeldItem, job: Job): Promise<void> {
    if (Date.now() < this.#dueAt) return;
    await this.#exchange(0, [{ number, state: 'running', log: await logToReport(job) }]);
    this.#dueAt = Date.now() + OVERDUE_MS;
  }

  #mayBeginAnother(): boolean {
    const logged = this.#ended.reduce((sum, { report }) => sum + (report.log?.length ?? 0), 0);
    return logged < LOG_CHARACTERS_AT_ONCE && (this.#ended.length === 0 || Date.now() < this.#dueAt);
  }

  /** Returns how many it has run. */
  async #runRound(held: HeldItem[], jobs: Job[]): Promise<number> {
    const jobOf = ({ number }: HeldItem): Job | undefined => jobs.findLast(({ item }) => item === number);
    let count = 0;
    this.#queue = [...held];
    this.#dueAt = Date.now() + OVERDUE_MS;
    // One that has a job may still be running, in the folders that the next would need.
    for (let item = this.#queue[0]; item && (jobOf(item) || this.#mayBeginAnother()); item = this.#queue[0]) {
      const own = item;
      this.#queue.shift();
      const steps = {
        start: (starts: number) => this.#start(own, starts),
        onLook: async (job: Job) => void (this.#queue.some(jobOf) || (await this.#reportIfOverdue(own, job))),
      };
      const ended = await runItem(this.task, own, jobOf(own), steps).catch((error) =>
        error instanceof OwnFilesFailed ? failed(own.number, error) : Promise.reject(error),
      );
      this.#ended.push(ended);
      count += 1;
    }
    return count;
  }

  async carry(): Promise<void> {
    for (let wants = 1; ; ) {
      const held = await this.#exchange(wants);
      if (held.length === 0) return;
      const jobs = await this.#tidy(held);
      const startedAt = Date.now();
      const count = await this.#runRound(held, jobs);
      wants = Math.min(Math.ceil((count * ROUND_MS) / (Date.now() - startedAt + 1)), LIMITS.itemsAtOnce);
    }
  }
}

export async function carryItems(task: TaskContext): Promise<void> {
  const { handler, workspace, recipe } = task;
  // Nothing in a workspace is synced, so no output counts after the machine has restarted.
  if (!(await workspace.markOf('working'))) {
    await abandonJobs(handler, workspace);
    await removeTree(madeFolder(task));
    await unpackApp(task);
  }
  const imageId = recipe.image && (recipe.imageId ?? (await handler.identifyImage?.(recipe.image)));
  const trash = new Trash(workspace.root);
  workspace.trash = trash;
  await new Carrier(task, trash, imageId).carry().finally(() => trash.close());
}
