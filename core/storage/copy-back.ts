import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import { describeBeyond, type ErasureMark, expectationOf } from './expectation.js';
import { examineIn, fill, inWritingOrder } from './fill.js';
import { type ObjectFile, sortOut } from './object-files.js';
import { scrub } from './scrub.js';
import type { Store } from './store.js';

/**
 * Copies an object from a replica to an online root, without a catalog. What is there already stays, unless it is an
 * older root inventory or was erased. It throws `archive-damaged` after it has copied all that it can.
 */
export async function copyBack(
  from: Store,
  to: Store,
  objectId: string,
  erasure: ErasureMark | undefined,
  signal: AbortSignal,
): Promise<void> {
  const expected = await expectationOf({ id: objectId, stores: [from, to], erasure, signal });
  const { frame, contents, inventories, hasInventory, beyond, outdated } = expected;
  if (!hasInventory)
    throw new WharfError('archive-damaged', `${from.address} has no sound inventory of object ${objectId}.`);
  if (outdated.includes(to)) {
    if (beyond) throw new WharfError('archive-damaged', describeBeyond(objectId, beyond));
    await scrub(to, objectId, expected, signal);
  }
  const filling = { objectId, target: to, sources: [from], signal };
  const bad: ObjectFile[] = [];
  for await (const files of inWritingOrder(contents(), frame)) {
    const { absent, differing } = sortOut(files, await examineIn(to, objectId, files, signal), inventories);
    for (const file of [...differing, ...(await fill(filling, absent))]) bad.push(file);
  }
  if (beyond)
    throw new WharfError(
      'archive-damaged',
      `${describeBeyond(objectId, beyond)} Only its earlier state is copied back.`,
    );
  if (bad[0])
    throw new WharfError(
      'archive-damaged',
      `Object ${objectId} has ${countOf(bad.length, 'file')} that could not be copied back whole, such as ${quote(bad[0].path)}.`,
    );
}
