import { rm } from 'node:fs/promises';
import { WharfError } from '../../../lib/errors.js';
import { syncPath } from '../../../lib/files/files.js';
import { writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { parentOf, quote } from '../../../lib/paths.js';
import type { Totals } from '../../../model/objects/trees.js';
import { describeWait } from '../../../model/operations/waiting.js';
import type { HeldItem } from '../../../model/tasks/items.js';
import type { OperationOf } from '../../operations/operations.js';
import { checkingBatch, totalsOf } from '../ingest/receive.js';
import { type StagedEntry, stageEntries } from '../ingest/staged-entries.js';
import { lackOfRoom } from '../room.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { heldItems, isHeldBy, leaderOf, whileCarrying } from './exchange.js';
import { dropOutputs } from './outputs.js';

function checkWithin(items: HeldItem[], entries: StagedEntry[]): void {
  const folders = new Set(items.map(({ path }) => path));
  for (const { type, path } of entries) {
    let folder = type === 'folder' ? path : parentOf(path);
    while (folder && !folders.has(folder)) folder = parentOf(folder);
    if (!folder)
      throw new WharfError('invalid-batch', `${quote(path)} is in the folder of no item that the task holds.`);
  }
}

/** The `first` batch of some outputs replaces whatever an earlier try has sent for the items that the carrier holds. */
export async function receiveOutputs(
  services: TransferServices,
  carrier: OperationOf<'task'>,
  { attempt, first }: { attempt: number; first: boolean },
  body: AsyncIterable<Uint8Array>,
): Promise<Totals> {
  const { catalog, home } = services;
  const id = leaderOf(carrier);
  const lack = await lackOfRoom(services, 0);
  if (lack) throw new WharfError('unavailable', `The outputs wait for ${describeWait(lack)}.`);
  const area = new StagingArea(home, id);
  const blob = `data/${newId()}`;
  const { checked, finish } = checkingBatch(body);
  let entries: StagedEntry[] | undefined;
  try {
    await area.create();
    await writeStream(area.blob(blob), checked);
    await syncPath(area.data);
    const received = finish().map(({ entry, start }): StagedEntry => {
      if (entry.type === 'folder') return entry;
      const { type, path, size, sha256, mtime, executable, stored } = entry;
      if (stored) throw new WharfError('invalid-batch', `The bytes of ${quote(path)} are missing.`);
      return { type, path, size, sha256, mtime, executable, blob, start };
    });
    entries = received;
    await whileCarrying(catalog, carrier, attempt, async (tx) => {
      checkWithin(await heldItems(tx, carrier), received);
      if (first) await dropOutputs(tx, id, isHeldBy(carrier));
      await stageEntries(tx, { id, plan: { object: carrier.plan.output } }, received);
    });
    return totalsOf(received);
  } catch (error) {
    // After a lost connection the staged entries may have been stored, and then they need their staged blob.
    if (!entries || error instanceof WharfError) await rm(area.blob(blob), { force: true });
    throw error;
  }
}
