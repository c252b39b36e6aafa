import type { WharfClient } from '../../../client/client.js';
import { completeFile, type Source } from '../../../client/complete-file.js';
import { inParallel } from '../../../client/in-parallel.js';
import type { TreeWriter } from '../../../client/tree-writer.js';
import { inRuns } from '../../../lib/async/batches.js';
import { noteProgress } from '../../../lib/async/progress.js';
import { systemCode } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Progress } from '../../../model/operations/operations.js';
import type { ListedFile } from '../../../model/tasks/input-cache.js';
import { RESUMABLE_BYTES } from '../../../model/transfers/transfers.js';
import type { Missing, MissingFiles } from './missing-files.js';

const PARALLEL_FILES = 3;
/** In JSON, a character takes up to six bytes. */
const PATH_CHARACTERS_AT_ONCE = LIMITS.jsonBytes / 8;

export interface Fetching {
  task: string;
  /** Of the input. */
  number: number;
  tree: TreeRef;
  writer: TreeWriter;
  progress: Progress;
}

function isLarge(entry: Missing): entry is ListedFile {
  return entry.type === 'file' && entry.size >= RESUMABLE_BYTES;
}

/** After a break it goes on behind the last whole entry. */
async function fetchBatch(
  client: WharfClient,
  { task, number, writer, progress }: Fetching,
  entries: Missing[],
): Promise<void> {
  if (entries.length === 0) return;
  let skip = 0;
  const files = entries.map(({ path, source }) => ({ path, source }));
  await client.api.readInputFiles(
    task,
    number,
    { files },
    {
      query: () => ({ skip }),
      read: (batch) =>
        writer.writeBatch(batch, noteProgress, () => {
          const entry = entries[skip++];
          progress.files += 1;
          progress.bytes += entry?.type === 'file' ? entry.size : 0;
        }),
    },
  );
}

async function fetchLarge(client: WharfClient, fetching: Fetching, file: ListedFile): Promise<void> {
  const { tree, writer, progress } = fetching;
  let counted = 0;
  function onBytes(count: number): void {
    progress.bytes += count - counted;
    counted = count;
  }
  const source: Source = {
    start: 0,
    onBytes,
    readFrom: (offset, read) => client.transfers.readFileFrom(tree, file.source ?? file.path, offset, read),
  };
  try {
    await writer.writeResumably(file, (partial, mode) => completeFile(source, file, partial, mode));
    progress.files += 1;
  } catch (error) {
    if (systemCode(error) !== 'digest-mismatch') throw error;
    // For a batch the server checks it first, and takes a replica's or says that there is no good copy.
    onBytes(0);
    await fetchBatch(client, fetching, [file]);
  }
}

/** Reads them from the archive, with nothing staged. */
export async function fetchMissing(client: WharfClient, fetching: Fetching, missing: MissingFiles): Promise<void> {
  const weigh = ({ path, source = '' }: Missing): number => path.length + source.length;
  for await (const entries of inRuns(missing.pages(), PATH_CHARACTERS_AT_ONCE, weigh)) {
    const small = entries.filter((entry) => !isLarge(entry));
    await fetchBatch(client, fetching, small);
    await inParallel(client, entries.filter(isLarge), PARALLEL_FILES, (own, file) => fetchLarge(own, fetching, file));
  }
}
