import { sql } from 'drizzle-orm';
import { boolean, check, index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { PasswordHash, TokenOrigin } from '../../../model/people/sign-in.js';
import { now, sequence, time } from './columns.js';
import { users } from './people.js';

/** A token that has ended keeps its row, so that whoever sends it can be told why it fails. */
export const tokens = pgTable(
  'tokens',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    secretHash: text().notNull().unique('tokens_secret_hash'),
    userId: text().references(() => users.id),
    /** Set for a node's token. */
    environment: text(),
    origin: text().$type<TokenOrigin>().notNull(),
    label: text(),
    readOnly: boolean().notNull().default(false),
    /** Set where the token is an S3 key too. */
    s3SecretHash: text('s3_secret_hash'),
    createdAt: now(),
    /** Null only for nodes' tokens and the home's own. */
    expiresAt: time(),
    revokedAt: time(),
  },
  (table) => [
    check('tokens_one_holder', sql`num_nonnulls(${table.userId}, ${table.environment}) = 1`),
    index('tokens_user').on(table.userId, table.position),
  ],
);

/** One for each user: a new link ends the one before. */
export const signInLinks = pgTable('sign_in_links', {
  userId: text()
    .primaryKey()
    .references(() => users.id),
  secretHash: text().notNull().unique('sign_in_links_secret_hash'),
  /** The token that made it. */
  madeWith: text()
    .notNull()
    .references(() => tokens.id, { onDelete: 'cascade' }),
  expiresAt: time().notNull(),
});

export const passwords = pgTable('passwords', {
  userId: text()
    .primaryKey()
    .references(() => users.id),
  hash: json().$type<PasswordHash>().notNull(),
  /** Of the request that set it. */
  changeId: text().notNull(),
});

/** Who a user is to an OpenID provider. */
export const identities = pgTable(
  'identities',
  {
    issuer: text().notNull(),
    subject: text().notNull(),
    userId: text()
      .notNull()
      .references(() => users.id),
    createdAt: now(),
  },
  (table) => [primaryKey({ columns: [table.issuer, table.subject] })],
);

/** Counts the attempts that have failed or are under way, for a name or an address. */
export const signInAttempts = pgTable(
  'sign_in_attempts',
  { key: text().primaryKey(), count: integer().notNull(), resetsAt: time().notNull() },
  (table) => [index('sign_in_attempts_reset').on(table.resetsAt)],
);
