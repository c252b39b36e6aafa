import { boolean, pgTable, text } from 'drizzle-orm/pg-core';
import { quantity, sequence, time } from './columns.js';

/** One row, which ties the catalog to its archive. */
export const registryState = pgTable('registry_state', {
  installation: text().primaryKey(),
  /** No registry that this catalog has written has a higher one. */
  serial: quantity().notNull().default(0),
  /** The replicas that have had a registry, so that its absence there is a fault. */
  carriedTo: text().array().notNull().default([]),
  /** Set from the start of a rebuild to its end. */
  rebuilding: boolean().notNull().default(false),
});

/** Triggers add a row for each change that the registry lacks. Unlike a flag, that makes no change wait for another. */
export const registryChanges = pgTable('registry_changes', { position: sequence().primaryKey() });

/** Ended reviewer links, and the ended tokens and subscriptions that a registry has named. An older backup may have them. */
export const revocations = pgTable('revocations', { id: text().primaryKey(), revokedAt: time().notNull() });
