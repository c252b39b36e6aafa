import { pgTable, text } from 'drizzle-orm/pg-core';
import { sequence } from './columns.js';
import { groups } from './people.js';

/** The hosts from which references may be fetched. */
export const allowedHosts = pgTable('allowed_hosts', { host: text().primaryKey() });

/** Each opens to everyone the files that meet all of its conditions. */
export const openRules = pgTable('open_rules', {
  id: text().primaryKey(),
  position: sequence().notNull(),
  view: text(),
  attribute: text(),
  value: text(),
  pattern: text(),
  /** Of `pattern`. */
  regex: text(),
  groupId: text().references(() => groups.id),
});
