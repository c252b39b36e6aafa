import { eq } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { isAdministrator, type UserPrincipal } from '../../model/people/roles.js';
import { type App, referenceToApp } from '../../model/tasks/apps.js';
import { type Catalog, type Db, transaction } from '../db/connection.js';
import { retiredApps } from '../db/schema/tasks.js';
import { recordEvent } from '../people/audit/events.js';
import { appsNamed } from './apps.js';

/** `change` says whether it has changed anything. */
function changeEach(
  catalog: Catalog,
  user: UserPrincipal,
  reference: string,
  details: object,
  change: (tx: Db, app: App) => Promise<boolean>,
): Promise<App[]> {
  return transaction(catalog, async (tx) => {
    for (const app of await appsNamed(tx, reference)) {
      const id = referenceToApp(app);
      if (!isAdministrator(user) && app.registeredBy !== user.name)
        throw new WharfError(
          'forbidden',
          `Only ${app.registeredBy}, who registered ${id}, or an administrator may retire it or bring it back.`,
        );
      if (await change(tx, app))
        await recordEvent(tx, { type: 'MODIFICATION', actor: user, subject: { type: 'app', id }, details });
    }
    return appsNamed(tx, reference);
  });
}

/** A name alone means all of its versions. Tasks that have been submitted go on. */
export function retireApps(catalog: Catalog, user: UserPrincipal, reference: string, reason?: string): Promise<App[]> {
  return changeEach(catalog, user, reference, { retired: true, reason }, async (tx, { object: objectId, retired }) => {
    if (retired && (!reason || reason === retired.reason)) return false;
    await tx
      .insert(retiredApps)
      .values({ objectId, reason })
      .onConflictDoUpdate({ target: retiredApps.objectId, set: { reason: reason ?? null } });
    return true;
  });
}

export function reinstateApps(catalog: Catalog, user: UserPrincipal, reference: string): Promise<App[]> {
  return changeEach(catalog, user, reference, { retired: false }, async (tx, { object }) => {
    return (await tx.delete(retiredApps).where(eq(retiredApps.objectId, object)).returning()).length > 0;
  });
}
