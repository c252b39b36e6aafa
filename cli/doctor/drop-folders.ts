import { stat } from 'node:fs/promises';
import type { Catalog } from '../../core/db/connection.js';
import { groups } from '../../core/db/schema/people.js';
import type { Home } from '../../core/settings/home.js';
import type { Settings } from '../../core/settings/settings.js';
import { DropFolder, hasDropFolder, OPEN_FOLDERS } from '../../core/transfers/folders/drop-folder.js';
import { unlessMissing } from '../../lib/files/files.js';
import { examine, type Finding, ok, skipped, warning } from './finding.js';

const MOST_NAMED = 10;

/** The names of the groups whose drop folders each Unix group may use. */
async function groupsByGid(home: Home, settings: Settings, catalog: Catalog): Promise<Map<number, Set<string>>> {
  const found = new Map<number, Set<string>>();
  for (const { name } of (await catalog.select().from(groups).orderBy(groups.name)).filter(hasDropFolder)) {
    for (const folder of OPEN_FOLDERS) {
      const stats = await unlessMissing(stat(new DropFolder({ home, settings }, name).path(folder)));
      if (stats && stats.mode & 0o070) found.set(stats.gid, (found.get(stats.gid) ?? new Set()).add(name));
    }
  }
  return found;
}

export function checkDropFolders(home: Home, settings: Settings, catalog: Catalog): Promise<Finding[]> {
  return examine('drop folders', "Let the server's user read them, and run this command as that user.", async () => {
    if (!settings.accessPoints.includes('drop-folder')) return skipped('They are off.');
    const common = [...(await groupsByGid(home, settings, catalog))].filter(([, names]) => names.size > 1);
    if (common.length === 0) return ok('No two groups share a Unix group.');
    return common.map(([gid, names]) => {
      const named = [...names].slice(0, MOST_NAMED).join(', ') + (names.size > MOST_NAMED ? ' and more' : '');
      return warning(
        `The folders of ${named} share the Unix group ${gid}, whose members can read the deliveries of each and deposit in its name.`,
        `Give each a Unix group that the server's user is in too: chgrp -R UNIXGROUP ${settings.dropFolder ?? home.drop}/GROUP`,
      );
    });
  });
}
