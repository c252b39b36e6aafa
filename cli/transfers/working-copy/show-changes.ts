// `wharf changes`. It asks no server, and loads little, since it is run all the time.
import { print, say } from '../../output.js';
import { sayWarnings } from '../../waiting.js';
import { countChanges, listChanges } from '../changes.js';
import { adoptInterruptedPull } from './disk.js';
import { changesIn, survey } from './survey.js';
import { WorkingCopy } from './working-copy.js';

export async function showChanges(folder: string): Promise<void> {
  const copy = WorkingCopy.around(folder);
  const found = await copy.sharing(async (mayWrite) => {
    if (adoptInterruptedPull(copy) || copy.base.version === 0)
      say('A clone or pull is not finished. "wharf pull" carries it on.');
    if (copy.readNote('pushing'))
      say('A push is not finished, so some of this may have arrived. "wharf push" carries it on.');
    const surveyed = await survey(copy);
    // The new stamps only save time, so a full disk is no reason to fail.
    if (surveyed.isRestamped && mayWrite) await copy.save().catch(() => undefined);
    return surveyed;
  });
  const { changes, folders } = changesIn(copy, found);
  const lines = listChanges(changes, folders);
  const { object } = copy.origin;
  const { version } = copy.base;
  sayWarnings(found);
  print({ object, version, changes, folders, warnings: found.warnings }, [
    ...lines,
    lines.length > 0 ? `${countChanges(changes)}.` : 'Nothing has changed here.',
  ]);
}
