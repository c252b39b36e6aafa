import { createHash } from 'node:crypto';
import { WharfError } from '../lib/errors.js';
import type { Extent } from '../lib/files/read-bytes.js';
import { BadPackage, NameDecoder, type PackageEntry } from '../lib/packages/members.js';
import { readTar } from '../lib/packages/tar.js';
import { readZip } from '../lib/packages/zip.js';
import { joinPath, quote } from '../lib/paths.js';
import type { Totals } from '../model/objects/trees.js';
import type { WharfClient } from './client.js';
import type { Selection } from './parts/transfers.js';

/** Holds each file of a downloaded ZIP or tar against the digest that the server lists for it. */
export async function checkPackage(client: WharfClient, selection: Selection, source: Extent): Promise<Totals> {
  const { object, version, view, folder = '', format } = selection;
  const digests = new Map<string, string | null>();
  for await (const { files } of client.listFiles(object, { version, view }))
    for (const { path, sha256 } of files) digests.set(path, sha256);

  async function check(entries: AsyncIterable<PackageEntry>): Promise<Totals> {
    const totals = { files: 0, bytes: 0 };
    for await (const entry of entries) {
      if (entry.type !== 'file') continue;
      const hash = createHash('sha256');
      for await (const chunk of entry.bytes()) hash.update(chunk);
      // A file that lives elsewhere has no digest.
      const expected = digests.get(joinPath(folder, entry.path));
      if (expected !== null && expected !== hash.digest('hex'))
        throw new BadPackage(`has other bytes for ${quote(entry.path)}`);
      totals.files += 1;
      totals.bytes += entry.size;
    }
    return totals;
  }
  const names = new NameDecoder();
  const checking =
    format === 'zip' ? readZip(source, names, (entries) => check(entries())) : check(readTar(source, names));
  return checking.catch((error) => {
    if (!(error instanceof BadPackage)) throw error;
    throw new WharfError(
      'digest-mismatch',
      `The package was damaged on its way here: it ${error.message}. Download again.`,
    );
  });
}
