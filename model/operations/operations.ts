import { z } from 'zod';
import { Count, Id, Name, Ordinal, Time, verbatim } from '../../lib/fields.js';
import { LIMITS } from '../../lib/limits.js';
import { DOWNLOAD_FORMATS } from '../../lib/packages/formats.js';
import { Remains } from '../storage/erasures.js';
import { Checked, Problem } from '../storage/storage.js';
import { PartialOutput } from './partial-output.js';
import { OPERATION_KINDS, PHASES, STATES } from './phases.js';
import { Recipe } from './recipes.js';

export const Warning = z.object({ code: Name, message: verbatim(2000), path: verbatim(5000).optional() });
export type Warning = z.infer<typeof Warning>;

export const Fault = z.object({ code: Name, message: verbatim(10_000) });
export type Fault = z.infer<typeof Fault>;

export const Progress = z.object({ files: Count, filesTotal: Count, bytes: Count, bytesTotal: Count });
export type Progress = z.infer<typeof Progress>;

const PhaseName = z.enum([...new Set(Object.values(PHASES).flat())]);

export const TimelineEntry = z.object({ phase: PhaseName, startedAt: Time });
export type TimelineEntry = z.infer<typeof TimelineEntry>;

export const HandedBack = z.object({
  folder: z.string().describe("Its address in the shared folder, or its path below the server's drop folder."),
  paths: z.array(z.string()).describe('The first 100 files in it that are not archived.'),
  more: z.boolean().describe('Whether there are more of those.'),
  until: Time.nullable().describe('When it is removed, unless it is written to. Null in a drop folder: never.'),
});
export type HandedBack = z.infer<typeof HandedBack>;

export const ChangeCounts = z
  .object({
    added: Count,
    replaced: Count.describe('With other content or execute bit. Another time alone does not count.'),
    removed: Count,
    moved: Count.describe('These count as nothing else.'),
  })
  .meta({ id: 'ChangeCounts' });
export type ChangeCounts = z.infer<typeof ChangeCounts>;

export const ItemCounts = z
  .object({
    total: Count.describe('0 until the step has its inputs. A step without `each` has one item.'),
    reused: Count,
    failed: Count,
    running: Count,
    made: Count.describe('Those that have run and succeeded.'),
  })
  .meta({ id: 'ItemCounts' });
export type ItemCounts = z.infer<typeof ItemCounts>;

export const NO_ITEMS: ItemCounts = { total: 0, reused: 0, failed: 0, running: 0, made: 0 };

/** The fields that only one kind of operation has. */
export const Outcome = z.object({
  handedBack: HandedBack.optional().describe('An ingest or download: what it has left of its shared or drop folder.'),
  changeCounts: ChangeCounts.optional().describe('A finished ingest: what it did to the files of its view.'),
  unchanged: z.boolean().optional().describe('An ingest: nothing differed, so `version` is not a new one.'),
  conflicts: z.array(z.string()).optional().describe('An ingest: the first 1,000 paths that others have changed too.'),
  pipelines: z.array(Id).optional().describe('An ingest: the pipelines that rules have started on it.'),
  parts: Count.optional().describe('A download: how many parts to fetch.'),
  delivered: z.string().optional().describe("A download: where it lies, below the server's drop folder."),
  exitCode: z.int().nullable().optional().describe('A task: what run.sh ended with.'),
  partialOutput: PartialOutput.optional().describe('A failed task: what it had written, while that is kept.'),
  reused: z.boolean().optional().describe("A task: whether an earlier task's output was returned."),
  view: z.string().optional().describe('A task: the view that its output is, where that is no new object.'),
  items: ItemCounts.optional().describe('A task that runs for each folder or file: how its items stand.'),
  pid: z.string().optional().describe("A publication: the snapshot's PID."),
  objectPid: z.string().optional().describe('A publication: the PID for all snapshots of the object.'),
  released: z.boolean().optional().describe('A publication: its audience has it, if under embargo only the metadata.'),
  membersReleased: z.boolean().optional().describe("A collection's publication: it has released at least one member."),
  snapshot: Ordinal.optional().describe("A publication: the snapshot's number."),
  checked: Checked.optional().describe('A verification: what it has read and found.'),
  problems: z.array(Problem).optional().describe('A finished verification: its first 1,000 problems.'),
  ...Remains.partial().shape,
});
export type Outcome = z.infer<typeof Outcome>;

const SingleOperation = z.object({
  id: Id,
  kind: z.enum(OPERATION_KINDS),
  phase: PhaseName,
  state: z.enum(STATES).describe('Of the present phase.'),
  done: z.boolean(),
  progress: Progress.describe('Of the last phase that moved files. A total is 0 while it is unknown.'),
  object: Id.nullable(),
  version: Ordinal.nullable(),
  warnings: z.array(Warning),
  error: Fault.nullable().describe('Why it failed or, while it runs, the last fault that is being retried.'),
  waitingFor: z.string().nullable().describe('What it needs before it can start, such as room on a disk.'),
  workflowUrl: z.string().nullable(),
  summary: z.string(),
  attempt: Ordinal,
  timeline: z.array(TimelineEntry),
  createdAt: Time,
  expiresAt: Time.nullable().describe('When its temporary files go, if nothing happens before.'),
  ...Outcome.shape,
  committed: z.boolean().optional().describe('An ingest: whether the client has committed it.'),
  accessPoints: z
    .object({ tus: z.string(), webdav: z.string(), sharedFolder: z.string() })
    .partial()
    .optional()
    .describe('An open ingest or a download: the other ways to its staging area.'),
  format: z.enum(DOWNLOAD_FORMATS).optional().describe('A download: its format.'),
  forVisitor: z.boolean().optional().describe('A download: it was asked for without a token, and so expires sooner.'),
  node: z.string().nullish().describe('A task: the node that has it.'),
  after: z.array(Id).optional().describe('A task: those that it comes after.'),
  pipeline: Id.optional().describe('A task: the pipeline that it is part of.'),
  recipe: Recipe.optional().describe('A task: what it runs, and on what.'),
  url: z.string().optional().describe("A publication: the snapshot's landing page."),
});

export const StepStatus = z
  .object({
    name: z.string(),
    after: z.array(z.string()).describe('The steps whose results it takes.'),
    object: Id.nullable().describe('Its result.'),
    items: ItemCounts,
    task: SingleOperation,
  })
  .meta({ id: 'Step' });
export type StepStatus = z.infer<typeof StepStatus>;

export const Operation = SingleOperation.extend({
  steps: z.array(StepStatus).optional().describe('A pipeline, outside of lists: each step after those that it needs.'),
  parameters: z.record(z.string(), z.string()).optional().describe('A pipeline: the values that it runs with.'),
  inputs: z.array(Id).optional().describe('A pipeline: the objects that it runs on.'),
  rule: Id.optional().describe('A pipeline: the rule that has started it.'),
  maySteer: z.boolean().optional().describe("A pipeline, outside of lists: false for another's rule on your deposit."),
}).meta({ id: 'Operation' });
export type Operation = z.infer<typeof Operation>;

export const Warnings = z.array(Warning).max(LIMITS.warningsInOperation);

export const RetryRequest = z.strictObject({
  from: z
    .string()
    .toUpperCase()
    .pipe(z.enum(PHASES.task))
    .optional()
    .describe('An earlier phase of a task, to do again.'),
});
