import { eq, or, sql } from 'drizzle-orm';
import type { Actor } from '../../../model/people/events.js';
import type { Role } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { signInLinks, tokens } from '../../db/schema/sign-in.js';
import { revokeTokens } from './tokens.js';

/** Ends for good what a change of a user's highest role takes the ground from. Call it in the transaction of that change. */
export async function endCredentials(tx: Db, actor: Actor, userId: string, before: Role, after: Role): Promise<void> {
  if (before === after) return;
  // Opening an account ends them too: release 0.1.0 only suspended them, and one may have been made meanwhile.
  const isClosed = before === 'NO_ACCESS' || after === 'NO_ACCESS';
  if (isClosed) await revokeTokens(tx, actor, eq(tokens.userId, userId));
  // Only an administrator makes links, so any that are there were made under a role that has ended.
  const isTheirs = sql`made_with in (select id from tokens where user_id = ${userId})`;
  await tx.delete(signInLinks).where(or(isTheirs, isClosed ? eq(signInLinks.userId, userId) : undefined));
}
