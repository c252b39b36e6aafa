import type { AuditEvent } from '../../model/people/audit.js';

/** Where a subscription's events go. It is made with a signal that breaks off whatever it has open. */
export interface Target {
  batchSize: number;
  /** Resolves once the target has acknowledged them all. */
  send(events: AuditEvent[]): Promise<void>;
  close?(): Promise<void>;
}

/** The target is there, but would not take these events. It may well take others. */
export class Refusal extends Error {}
