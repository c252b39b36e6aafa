import { asc, eq } from 'drizzle-orm';
import type { Actor } from '../../../model/people/events.js';
import type { Catalog, Db } from '../../db/connection.js';
import { allowedHosts } from '../../db/schema/policies.js';
import { changeSetting } from '../../people/audit/audited-changes.js';

export async function listAllowedHosts(db: Db): Promise<string[]> {
  return (await db.select().from(allowedHosts).orderBy(asc(allowedHosts.host))).map(({ host }) => host);
}

/** A host without a port stands for the usual ports of HTTP and HTTPS alone. */
export function isAllowed({ protocol, host, hostname, port }: URL, hosts: string[]): boolean {
  const usualPort = { 'http:': '80', 'https:': '443' }[protocol];
  return usualPort !== undefined && (hosts.includes(host) || hosts.includes(`${hostname}:${port || usualPort}`));
}

/** Returns the list as it then is. */
export async function allowHost(catalog: Catalog, actor: Actor, host: string): Promise<string[]> {
  await changeSetting(catalog, actor, 'hosts', { added: host }, (tx) =>
    tx.insert(allowedHosts).values({ host }).onConflictDoNothing().returning(),
  );
  return listAllowedHosts(catalog);
}

/** Returns the list as it then is. */
export async function forbidHost(catalog: Catalog, actor: Actor, host: string): Promise<string[]> {
  await changeSetting(catalog, actor, 'hosts', { removed: host }, (tx) =>
    tx.delete(allowedHosts).where(eq(allowedHosts.host, host)).returning(),
  );
  return listAllowedHosts(catalog);
}
