import { rmSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { writeHashed } from '../lib/files/write-stream.js';
import type { WharfClient } from './client.js';
import { TreeWriter } from './tree-writer.js';

/** Writes what a failed task had written into a folder, checking every digest, or into a ZIP or tar file. */
export async function fetchPartialOutput(
  { api }: WharfClient,
  task: string,
  dest: string,
  { format = 'dir', replace = false }: { format?: 'dir' | 'zip' | 'tar'; replace?: boolean } = {},
): Promise<void> {
  const target = resolve(dest);
  if (format === 'dir') {
    const read = (batch: AsyncIterable<Uint8Array>) =>
      new TreeWriter(target, replace).writeBatch(batch, () => undefined);
    await api.getPartialOutput(task, { format: 'batch' }, { read });
    return;
  }
  const [writer, path] = [new TreeWriter(dirname(target), replace), basename(target)];
  await writer.writeResumably({ path }, async (partial) => {
    const read = (bytes: AsyncIterable<Uint8Array>) => {
      rmSync(partial, { force: true });
      return writeHashed(partial, bytes);
    };
    try {
      // This throws if another file has the name, and may not be replaced.
      writer.hasAll([{ type: 'file', path, ...(await api.getPartialOutput(task, { format }, { read })) }]);
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
  });
}
