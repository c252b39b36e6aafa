import { sql } from 'drizzle-orm';
import { boolean, index, integer, json, jsonb, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { Fault, Outcome, Progress, TimelineEntry, Warning } from '../../../model/operations/operations.js';
import type { OperationKind, Phase, State } from '../../../model/operations/phases.js';
import type { Wait } from '../../../model/operations/waiting.js';
import type { Checkpoint, Plans } from '../../../model/plans.js';
import { bytes, now, sequence, time } from './columns.js';
import { users } from './people.js';

/** The ids of the objects in the plan of the publication in scope, as a JSON array. */
export const PLANNED_OBJECTS = sql`jsonb_path_query_array(plan::jsonb, '$.items[*].object')`;

export const operations = pgTable(
  'operations',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    kind: text().$type<OperationKind>().notNull(),
    /** Null for a visitor's download. */
    ownerId: text().references(() => users.id),
    /** The task that it serves: as a node's download or ingest, or by carrying some of its items. */
    parentId: text(),
    /** The operation whose workflow starts this one's, as its child. */
    leaderId: text(),
    pipelineId: text(),
    /** Whose deposit has made a rule start it. They may follow it, though it is not theirs. */
    depositorId: text().references(() => users.id),
    summary: text().notNull(),
    plan: json().$type<Plans[OperationKind]>().notNull(),
    checkpoint: json().$type<Checkpoint>().notNull().default({}),
    /** Set while it is held back. */
    waitingFor: jsonb().$type<Wait>(),
    attempt: integer().notNull().default(1),
    phase: text().$type<Phase>().notNull().default('SCHEDULED'),
    state: text().$type<State>().notNull().default('WAITING'),
    done: boolean().notNull().default(false),
    progress: jsonb().$type<Progress>().notNull(),
    objectId: text(),
    version: integer(),
    outcome: jsonb().$type<Outcome>().notNull().default({}),
    warnings: jsonb().$type<Warning[]>().notNull().default([]),
    error: jsonb().$type<Fault>(),
    timeline: jsonb().$type<TimelineEntry[]>().notNull().default([]),
    /** The client has committed its ingest, or released its download. */
    transferred: boolean().notNull().default(false),
    cancelRequested: boolean().notNull().default(false),
    /** Its result is in the archive, or certain to get there, so it can no longer be cancelled. */
    resultStored: boolean().notNull().default(false),
    environment: text(),
    node: text(),
    /** What a task is held back for until the scheduler lets it go. */
    queue: text().$type<'predecessors' | 'node'>(),
    /** Equal for tasks that must give the same output. */
    reuseKey: text(),
    /** When its temporary files are due to go. Null once they have gone. */
    expiresAt: time(),
    createdAt: now(),
  },
  (table) => [
    index('operations_owner').on(table.ownerId, table.position),
    index('operations_position').on(table.position),
    index('operations_parent').on(table.parentId).where(sql`${table.parentId} is not null`),
    index('operations_leader').on(table.leaderId).where(sql`${table.leaderId} is not null`),
    index('operations_depositor').on(table.depositorId, table.position).where(sql`${table.depositorId} is not null`),
    index('operations_reuse').on(table.reuseKey).where(sql`${table.reuseKey} is not null`),
    index('operations_unfinished').on(table.position).where(sql`not ${table.done}`),
    index('operations_failed').on(table.position).where(sql`${table.state} = 'FAILED'`),
    index('operations_published').using('gin', PLANNED_OBJECTS).where(sql`${table.kind} = 'publication'`),
    index('operations_leftovers').on(table.expiresAt).where(sql`${table.done} and ${table.expiresAt} is not null`),
  ],
);

export const taskLogs = pgTable(
  'task_logs',
  {
    operationId: text()
      .notNull()
      .references(() => operations.id),
    /** The offset of this piece's end in the task's whole log. */
    end: integer().notNull(),
    /** The start of run.sh that wrote it. */
    job: text().notNull(),
    /** The offset of its end in that job's output. */
    jobEnd: integer().notNull(),
    content: bytes().notNull(),
  },
  (table) => [primaryKey({ columns: [table.operationId, table.end] })],
);

export const idempotencyKeys = pgTable(
  'idempotency_keys',
  {
    /** Of the caller and the key together. */
    digest: text().primaryKey(),
    requestDigest: text().notNull(),
    resourceId: text().notNull(),
    createdAt: now(),
  },
  (table) => [index('idempotency_keys_age').on(table.createdAt)],
);
