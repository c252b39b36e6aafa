import { z } from 'zod';
import { Id, Name, Path, Time, verbatim } from '../../lib/fields.js';
import { Glob } from '../objects/globs.js';
import { MetadataChange } from '../objects/metadata.js';
import { TreeChoice } from '../objects/objects.js';
import { OtherView } from '../objects/views.js';
import { Fault } from '../operations/operations.js';
import { Image } from '../operations/recipes.js';
import { Arguments } from './apps.js';

const Placing = {
  folder: Path.optional().describe('The subfolder of data_in/ for this input.'),
  filter: Glob.optional(),
};

const InputRequest = z.strictObject({ object: Id, ...TreeChoice.shape, ...Placing });

export type InputRequest = z.infer<typeof InputRequest>;

export const Inputs = z.array(z.union([Id.transform((object): InputRequest => ({ object })), InputRequest])).max(1000);

export const Predecessor = z.strictObject({ task: Id, ...Placing });

export type Predecessor = z.infer<typeof Predecessor>;

export const Predecessors = z
  .array(z.union([Id.transform((task): Predecessor => ({ task })), Predecessor]))
  .max(1000)
  .default([])
  .describe('Tasks of yours to wait for. Their outputs become inputs.');

/** What a task and a pipeline's step have in common. */
export const Work = z.strictObject({
  app: verbatim(201).min(1).describe('NAME for the version registered last, or NAME@VERSION.'),
  arguments: Arguments.default([]),
  settings: z.record(verbatim(1000).min(1), verbatim(100_000)).default({}),
  environment: Name.optional().describe('By default one that suits the app.'),
  title: MetadataChange.shape.title.describe("The output's title."),
  outputView: OtherView.optional().describe('Make the output this view of the first input, instead of a new object.'),
});

export const Ordering = {
  group: Id.optional().describe('The group that is to own the output. By default your personal group.'),
  reuse: z.boolean().default(true).describe('Whether an equal, finished task may stand in.'),
};

export const TaskRequest = Work.extend({
  inputs: Inputs.default([]),
  after: Predecessors,
  ...Ordering,
}).refine(({ inputs, after }) => inputs.length + after.length > 0, 'Give an input, or a task to come after');

export type TaskRequest = z.input<typeof TaskRequest>;

const RunTimes = z.strictObject({ startedAt: Time.optional(), endedAt: Time.optional() });

export type RunTimes = z.infer<typeof RunTimes>;

export const NodeReport = z.strictObject({
  attempt: z.int32(),
  imageId: Image.optional(),
  exitCode: z.int32().nullable().optional(),
  times: RunTimes.optional().describe('Of run.sh.'),
  fault: Fault.optional(),
});

export type NodeReport = z.infer<typeof NodeReport>;
