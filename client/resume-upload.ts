import type { Operation } from '../model/operations/operations.js';
import type { ReceivedEntry, Upload } from '../model/transfers/transfers.js';
import { allPages, type WharfClient } from './client.js';
import type { LocalEntry } from './scan.js';

function isSame(local: LocalEntry | undefined, sent: Upload | ReceivedEntry): boolean {
  if (local?.type === 'file' && local.sha256)
    return local.size === sent.size && (sent.sha256 ?? local.sha256) === local.sha256;
  if (!local?.mtime || local.mtime !== sent.mtime) return false;
  return local.type === 'folder' || (local.size === sent.size && local.executable === sent.executable);
}

/** Takes out of the ingest what the tree no longer has. Returns what is left to send, and the uploads to go on with. */
export async function reconcile(
  client: WharfClient,
  { id, accessPoints }: Operation,
  entries: LocalEntry[],
): Promise<{ unsent: LocalEntry[]; begun: Map<string, Upload> }> {
  const { transfers } = client;
  const unsent = new Map(entries.map((entry) => [entry.path, entry]));
  for (const sent of await allPages((cursor) => transfers.listReceived(id, cursor))) {
    const local = unsent.get(sent.path);
    if (local?.type !== sent.type) await transfers.removeReceived(id, sent.path);
    else if (isSame(local, sent)) unsent.delete(sent.path);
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
