import type { DownloadFormat } from '../lib/packages/formats.js';
import type { Annotations } from './objects/annotations.js';
import type { ImportedVersion } from './objects/imports.js';
import type { Metadata } from './objects/metadata.js';
import type { Provenance } from './objects/objects.js';
import type { Totals, TreeRef } from './objects/trees.js';
import type { ViewDefinition } from './objects/views.js';
import type { Recipe } from './operations/recipes.js';
import type { PublicationPlan } from './publishing/plans.js';
import type { NewApp } from './tasks/apps.js';
import type { Predecessor, RunTimes } from './tasks/requests.js';
import type { Reading } from './transfers/transfers.js';

interface AnyChange {
  /** For a new object, the id that it will have, so that no repetition can make a second one. */
  object: string;
  isNew: boolean;
  /** The id of a new object's group. By default, its owner's personal group. */
  group?: string;
  view?: string;
  metadata: Partial<Metadata>;
  /** For a new object that gets no title otherwise. */
  defaultTitle?: string;
  /** For the new version. */
  message?: string;
  expected?: Totals;
  /** The client writes to a shared folder. */
  sharedFolder?: boolean;
}

/** How a deposit meets the files that its object has. */
interface Updating {
  /** The version that its changes were made against. */
  base?: number;
  onlyIfChanged?: boolean;
  /** What was not sent is removed, from the view or from this folder. */
  sync?: { folder?: string };
}

/** What an ingest does to its object. `activities/transfers/ingest/changes.ts` says how each case is carried out. */
export type IngestPlan = AnyChange &
  (
    | ({ change: 'deposit'; members?: Annotations['members'] } & Reading & Updating)
    /** Only removes and moves. Its paths are in `staged_edits`, which unlike a plan do not outlast it. */
    | { change: 'edit'; base?: number }
    /** Brings back a version's files. Their attributes are its last ones, or else those that its snapshot shows. */
    | { change: 'revert'; version: number; asFrozen: boolean }
    /** Deposits what lies in a group's ready/ folder. */
    | ({ change: 'drop'; drop: { group: string; name: string } } & Reading)
    /** Makes a view of files that the object has. */
    | { change: 'view'; definition: ViewDefinition }
    /** Stores a task's output. If it `gathers`, nothing is sent, and that is what the task's items have made. */
    | ({ change: 'output'; provenance: Provenance; gathers?: boolean } & Pick<TaskPlan, 'causes' | 'origin'>)
    /** Registers an app, whose package is the one file. */
    | { change: 'app'; app: NewApp }
    /** The files are the whole of this version of an object in another system. */
    | { change: 'import'; imported: ImportedVersion; members?: Annotations['members'] }
  );

/** Only what people deposit is unpacked, or read as a bag. */
export function readingOf(plan: IngestPlan): Reading {
  return plan.change === 'deposit' || plan.change === 'drop' ? plan : { bag: false };
}

/** Those that it gives a collection. With these, it needs no files. */
export function membersOf(plan: IngestPlan): Annotations['members'] | undefined {
  return 'members' in plan ? plan.members : undefined;
}

export function baseOf(plan: IngestPlan): number | undefined {
  return 'base' in plan ? plan.base : undefined;
}

export function syncOf(plan: IngestPlan): Updating['sync'] {
  return 'sync' in plan ? plan.sync : undefined;
}

/** How a task's output came about, where the ingest stores one. */
export function provenanceOf(plan: IngestPlan): Provenance | undefined {
  return plan.change === 'output' ? plan.provenance : undefined;
}

export interface StagedTotals extends Totals {
  entries: number;
  /** Of the distinct contents that the object does not have yet. */
  newBytes: number;
  /** The first and last name at the top of the ingest's own view. */
  topNames: string[];
}

/** What an operation has learnt from its files. */
export interface Checkpoint {
  /** Of a task's staged tree. Null where that holds references, whose bytes are unknown. */
  treeDigest?: string | null;
  times?: RunTimes;
  /** Those of its steps that are finished. */
  steps?: string[];
  /** What an ingest's paths came to, and the object's head that they were found to fit. */
  reviewed?: { head: number; totals: StagedTotals };
  /** How many erasures the object had when the ingest first read its entries. */
  erasuresSeen?: number;
  metadata?: Partial<Metadata>;
  defaultTitle?: string;
  /** Views that it makes anew, instead of adding to them. */
  replacedViews?: string[];
  /** Of a dropped folder as it was read. */
  fingerprint?: string;
  /** Nothing was sent beside the shared folder, so all that is staged can be made again from that. */
  isAllFromFolder?: boolean;
  /** What was dropped is one file, and so perhaps a package. */
  droppedFile?: boolean;
  /** The tasks that rules have started on what came of this deposit, counted by submission. */
  chained?: Record<string, number>;
  /** A task that fans out has its rows in `items`. */
  hasItems?: boolean;
  /** Of the files that all its items share. Null with references. */
  sharedDigest?: string | null;
  /** The last that a verification has been through. */
  lastObject?: string;
  /** What erasures have taken from an ingest's staged entries. */
  erased?: Totals;
  /** The downloads and tasks that an erasure has stopped. */
  holders?: string[];
  /** The nodes that have dropped an erasure's files from their caches, each as ENVIRONMENT/NAME. */
  clearedNodes?: string[];
}

export interface DownloadPlan extends TreeRef {
  format?: DownloadFormat;
  /** Only what lies below it. */
  folder?: string;
  sharedFolder?: boolean;
  /** The group in whose outgoing/ folder it is to appear. */
  deliverTo?: string;
  /** The reviewer link by which a visitor reads. */
  link?: string;
  /** Of a visitor's download: the size of its large files, which are served from the archive and take no room. */
  bytesInPlace?: number;
  /** The folder that the files go in, inside a bag or crate. */
  prefix?: string;
  /** The server's address, for the links in a crate. */
  baseUrl?: string;
}

export interface TaskPlan {
  /** Its inputs gain the outputs of `after` once those are there. */
  recipe: Recipe;
  after: Predecessor[];
  /** False where no earlier result may stand in. */
  reuse: boolean;
  /** The group was chosen, so a result elsewhere would not do. */
  needsGroup?: boolean;
  /** The rules that have led to this task. None of them fires on its output. */
  causes: string[];
  /** The deposit that fired the first of those. */
  origin?: string;
  /** The result that it is to make again. */
  reproduces?: TreeRef;
  /** It has no output of its own, but runs items for this attempt of the task that leads it, of which so many had ended. */
  carries?: { attempt: number; ended: number };
  /** The output is this view of `output`, which then is an input, and not a new object. */
  outputView?: string;
  output: string;
  group: string;
  title: string;
}

export interface PipelinePlan {
  /** Each after those that it needs. */
  steps: { name: string; task: string; after: string[] }[];
  parameters: Record<string, string>;
  inputs: string[];
  rule?: string;
}

/** With neither field, everything is verified. */
export interface VerificationPlan {
  object?: string;
  /** The longest-unchecked objects, until this many bytes have been read. */
  budget?: number;
}

export interface ErasurePlan {
  object: string;
  /** Without them, the whole object. Once they are erased, the plan forgets them too. */
  paths?: string[];
  identical: boolean;
  reason: string;
  /** Of the preview that was agreed to. It is forgotten with the paths. */
  seal?: string;
}

/** What each kind of operation is to do, fixed when it is requested. */
export interface Plans {
  ingest: IngestPlan;
  download: DownloadPlan;
  task: TaskPlan;
  pipeline: PipelinePlan;
  publication: PublicationPlan;
  verification: VerificationPlan;
  erasure: ErasurePlan;
}
