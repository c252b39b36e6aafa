import { randomBytes } from 'node:crypto';
import { and, eq, getTableColumns, isNull, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { Actor } from '../../../model/people/events.js';
import {
  DEFAULT_EXCHANGE,
  isBroker,
  type NewSubscription,
  type Subscription,
  type SubscriptionRequest,
  withoutSecrets,
} from '../../../model/people/subscriptions.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { newestFirst, type Page, type PageRequest } from '../../db/paging.js';
import { subscriptions } from '../../db/schema/audit.js';
import { createOnce } from './audited-changes.js';
import { recordEvent } from './events.js';
import { dropBacklog, type SubscriptionRow } from './outbox.js';

export const SECRET_PREFIX = 'whsec_';

type WithBacklog = SubscriptionRow & { backlog: number };

function selectWithBacklog(db: Db) {
  const backlog = sql<number>`(select count(*) from outbox where subscription_id = subscriptions.id)`;
  return db.select({ ...getTableColumns(subscriptions), backlog }).from(subscriptions);
}

function present(row: WithBacklog): Subscription {
  const { id, kind, exchange, types, external, backlog, failures, lastError } = row;
  const times = { deliveredAt: row.deliveredAt?.toISOString() ?? null, createdAt: row.createdAt.toISOString() };
  const url = row.url && withoutSecrets(row.url);
  return { id, kind, url, exchange, types, external, backlog, failures, lastError, ...times };
}

async function getSubscription(db: Db, id: string): Promise<WithBacklog> {
  const [row] = await selectWithBacklog(db).where(eq(subscriptions.id, id));
  if (!row) throw new WharfError('not-found', `There is no subscription ${quote(id)}.`);
  return row;
}

export function listSubscriptions(db: Db, page: PageRequest): Promise<Page<Subscription>> {
  return newestFirst(subscriptions.position, page, present, (isAhead) =>
    selectWithBacklog(db).where(and(isNull(subscriptions.removedAt), isAhead)),
  );
}

export function addSubscription(
  catalog: Catalog,
  actor: Actor,
  id: string,
  { url, types, external = !types, exchange = DEFAULT_EXCHANGE }: SubscriptionRequest,
): Promise<NewSubscription> {
  const target = isBroker(url)
    ? ({ kind: 'broker', exchange } as const)
    : ({ kind: 'webhook', secret: SECRET_PREFIX + randomBytes(32).toString('base64') } as const);
  const { href, host } = new URL(url);
  const row = { id, url: href, types, external, ...target };
  // Only the host is recorded: a path can be a secret too, and this event goes to other targets.
  const details = { kind: target.kind, host, types };
  return transaction(catalog, async (tx) => {
    await createOnce(tx, subscriptions, row, { kind: 'subscription', actor, details });
    const stored = await getSubscription(tx, id);
    return { ...present(stored), secret: stored.secret ?? undefined };
  });
}

/** The row stays, without its secrets, so that the request can be repeated. */
export function removeSubscription(catalog: Catalog, actor: Actor, id: string): Promise<Subscription> {
  return transaction(catalog, async (tx) => {
    const row = await getSubscription(tx, id);
    if (row.kind === 'log')
      throw new WharfError('wrong-state', 'Events always go to the log, so it cannot be removed.');
    const { rowCount } = await tx
      .update(subscriptions)
      .set({ removedAt: sql`now()`, url: null, secret: null, lease: null })
      .where(and(eq(subscriptions.id, id), isNull(subscriptions.removedAt)));
    await dropBacklog(tx, id);
    const details = { undelivered: row.backlog };
    if (rowCount) await recordEvent(tx, { type: 'DELETION', actor, subject: { type: 'subscription', id }, details });
    return present(row);
  });
}
