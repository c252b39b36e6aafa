import { batchHeader } from '../../../client/batch.js';
import { digestOfLocal, readBatch, readLarge, readSmall } from '../../../client/read-local.js';
import type { LocalEntry, LocalFile } from '../../../client/scan.js';
import { headerOf, inLoads, joined } from '../../../client/send-tree.js';
import type { TaskContext } from '../node-context.js';

async function bodyOfSmall(entries: LocalEntry[]): Promise<Uint8Array> {
  const files = await readBatch(
    entries.filter((entry) => entry.type === 'file'),
    false,
  );
  return joined([
    ...entries.filter((entry) => entry.type === 'folder').map(batchHeader),
    ...files.flatMap(({ file, sha256, bytes }) => [headerOf(file, sha256, false), bytes ?? readSmall(file)]),
  ]);
}

async function bodyOfLarge(file: LocalFile): Promise<() => AsyncIterable<Uint8Array>> {
  const header = Buffer.from(headerOf(file, await digestOfLocal(file), false));
  return async function* () {
    yield header;
    yield* readLarge(file);
  };
}

export async function sendOutputs({ client, run }: TaskContext, entries: LocalEntry[]): Promise<void> {
  let first = true;
  for (const load of inLoads(entries)) {
    const body = await (Array.isArray(load) ? bodyOfSmall(load) : bodyOfLarge(load));
    await client.api.sendItemOutputs(run.id, { attempt: run.attempt, first }, { body });
    first = false;
  }
}
