import { buffer } from 'node:stream/consumers';
import { batchHeader } from '../../../client/batch.js';
import { joinPath, withinFolder } from '../../../lib/paths.js';
import type { DirectEntry } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { DownloadPlan } from '../../../model/plans.js';
import { RESUMABLE_BYTES } from '../../../model/transfers/transfers.js';
import type { TransferServices } from '../services.js';
import { Outgoing } from './outgoing.js';
import { toBatchEntry } from './parts.js';

/** What a download's parts would hold, as one batch that is not staged. Its first `skip` entries are left out. */
export async function* directBatch(
  services: TransferServices,
  reader: Principal,
  plan: DownloadPlan,
  skip: number,
): AsyncGenerator<Uint8Array> {
  const outgoing = new Outgoing(services, plan);
  try {
    const inArchive = (await outgoing.reader()).onlineFile('');
    let count = 0;
    for await (const member of outgoing.withWrapper(reader)) {
      if (++count <= skip) continue;
      const { content } = member;
      const entry = toBatchEntry(member);
      if (entry.type === 'folder' || !content) yield Buffer.from(batchHeader(entry));
      else if (content.size < RESUMABLE_BYTES) {
        // Read before its line, so that a client that comes back for a damaged file is told of the damage.
        const bytes = await buffer(content.bytes());
        yield Buffer.concat([Buffer.from(batchHeader(entry)), bytes]);
      } else if (content.file.startsWith(inArchive)) {
        const source = joinPath(plan.folder ?? '', withinFolder(entry.path, plan.prefix ?? ''));
        const named: DirectEntry = { ...entry, stored: true, source };
        yield Buffer.from(batchHeader(named));
      } else {
        yield Buffer.from(batchHeader(entry));
        yield* content.bytes();
      }
    }
  } finally {
    await outgoing.close();
  }
}
