import { readdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { eq } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import type { GroupProcessors } from '../../../model/objects/policies.js';
import { OtherView } from '../../../model/objects/views.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import { BUILT_IN_PROCESSORS } from '../../../model/transfers/processors.js';
import { transaction } from '../../db/connection.js';
import { checkIfMatch, etagOfRecord } from '../../db/etags.js';
import { groups } from '../../db/schema/people.js';
import { recordEvent } from '../../people/audit/events.js';
import { lockedGroup } from '../../people/groups.js';
import type { Settings } from '../../settings/settings.js';
import type { TransferServices } from '../services.js';

/** The built-in processors, and one for each NAME.mjs in WHARF_PROCESSOR_FOLDER. */
export async function processorNames({ processorFolder }: Settings): Promise<string[]> {
  const files = (processorFolder && (await unlessMissing(readdir(processorFolder)))) || [];
  const own = files.filter((file) => file.endsWith('.mjs')).map((file) => basename(file, '.mjs'));
  return [...new Set([...BUILT_IN_PROCESSORS, ...own.filter((name) => OtherView.safeParse(name).success).sort()])];
}

export async function setGroupProcessors(
  { catalog, settings }: TransferServices,
  user: UserPrincipal,
  group: string,
  wanted: GroupProcessors,
  ifMatch?: string,
): Promise<void> {
  const known = await processorNames(settings);
  await transaction(catalog, async (tx) => {
    const { id, processors } = await lockedGroup(tx, user, group, 'MANAGER');
    checkIfMatch(ifMatch, etagOfRecord({ processors }));
    const unknown = wanted.processors.find(({ name }) => !known.includes(name));
    if (unknown) throw new WharfError('not-found', `There is no processor ${unknown.name}, only ${known.join(', ')}.`);
    if (isDeepStrictEqual(processors, wanted.processors)) return;
    await tx.update(groups).set(wanted).where(eq(groups.id, id));
    await recordEvent(tx, { type: 'MODIFICATION', actor: user, subject: { type: 'group', id }, details: wanted });
  });
}
