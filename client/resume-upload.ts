import { statSync } from 'node:fs';
import type { Operation } from '../model/operations/operations.js';
import type { ReceivedEntry, Upload } from '../model/transfers/transfers.js';
import { allPages, type WharfClient } from './client.js';
import { digestOfLocal } from './read-local.js';
import { type LocalEntry, reading } from './scan.js';

function isSame(local: LocalEntry | undefined, sent: Upload | ReceivedEntry): boolean {
  if (local?.type === 'file' && local.sha256)
    return local.size === sent.size && (sent.sha256 ?? local.sha256) === local.sha256;
  if (!local?.mtime || local.mtime !== sent.mtime) return false;
  return local.type === 'folder' || (local.size === sent.size && local.executable === sent.executable);
}

/** An edit can keep a file's size and modification time, but not the time of its last change. */
async function isEditedUnseen(local: LocalEntry, sent: ReceivedEntry, begunAt: string): Promise<boolean> {
  if (local.type === 'folder' || local.sha256) return false;
  if (reading(local.source, () => statSync(local.source)).ctimeMs < Date.parse(begunAt)) return false;
  return sent.sha256 === null || sent.sha256 !== (await digestOfLocal(local));
}

/** Takes out of the ingest what the tree no longer has. Returns what is left to send, and the uploads to go on with. */
export async function reconcile(
  client: WharfClient,
  { id, accessPoints, createdAt }: Operation,
  entries: LocalEntry[],
): Promise<{ unsent: LocalEntry[]; begun: Map<string, Upload> }> {
  const { transfers } = client;
  const unsent = new Map(entries.map((entry) => [entry.path, entry]));
  for (const sent of await allPages((cursor) => transfers.listReceived(id, cursor))) {
    const local = unsent.get(sent.path);
    if (local?.type !== sent.type) await transfers.removeReceived(id, sent.path);
    else if (isSame(local, sent) && !(await isEditedUnseen(local, sent, createdAt))) unsent.delete(sent.path);
  }
  const begun = new Map<string, Upload>();
  for (const upload of accessPoints?.tus ? await allPages((cursor) => transfers.listUploads(id, cursor)) : []) {
    const local = unsent.get(upload.path);
    const isUsable = local?.type === 'file' && isSame(local, upload);
    if (isUsable && !begun.has(upload.path)) begun.set(upload.path, upload);
    else await transfers.discardUpload(id, upload.id);
  }
  return { unsent: [...unsent.values()], begun };
}
