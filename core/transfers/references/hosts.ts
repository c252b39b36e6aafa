import { asc } from 'drizzle-orm';
import type { Db } from '../../db/connection.js';
import { allowedHosts } from '../../db/schema/policies.js';

export async function listAllowedHosts(db: Db): Promise<string[]> {
  return (await db.select().from(allowedHosts).orderBy(asc(allowedHosts.host))).map(({ host }) => host);
}

/** A host without a port stands for the usual ports of HTTP and HTTPS alone. */
export function isAllowed({ protocol, host, hostname, port }: URL, hosts: string[]): boolean {
  const usualPort = { 'http:': '80', 'https:': '443' }[protocol];
  return usualPort !== undefined && (hosts.includes(host) || hosts.includes(`${hostname}:${port || usualPort}`));
}
