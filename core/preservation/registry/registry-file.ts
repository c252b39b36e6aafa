import { createHash } from 'node:crypto';
import { z } from 'zod';
import { observed } from '../../../lib/files/write-stream.js';
import { linesIn } from '../../../lib/text/lines.js';
import { checkNotNewer } from '../../../lib/version.js';
import { ARCHIVE_FORMAT } from '../../objects/change.js';
import type { Store } from '../../storage/store.js';

// A header, a line for each row, and a last line with the SHA-256 of all before it.

export const REGISTRY_FILE = 'registry.jsonl';

const Header = z.object({ format: z.int(), installation: z.string(), serial: z.int(), writtenAt: z.string() });
export type RegistryHeader = z.infer<typeof Header>;

export interface RegistryRow {
  section: string;
  row: object;
}

export type Reading<Found> = Found | 'missing' | 'damaged';

function lineOf(value: object): string {
  return `${JSON.stringify(value)}\n`;
}

export async function* registryText(
  header: RegistryHeader,
  batches: AsyncIterable<RegistryRow[]>,
): AsyncGenerator<string> {
  const hash = createHash('sha256').update(lineOf(header));
  yield lineOf(header);
  for await (const batch of batches) {
    const text = batch.map(lineOf).join('');
    hash.update(text);
    yield text;
  }
  yield lineOf({ sha256: hash.digest('hex') });
}

function parseHeader(line = ''): RegistryHeader | undefined {
  try {
    return Header.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** Reads only the start, and so vouches for nothing. */
export async function peekRegistry(store: Store): Promise<Reading<RegistryHeader>> {
  const file = await store.open(REGISTRY_FILE);
  if (!file) return 'missing';
  for await (const [first] of linesIn(file.bytes)) return parseHeader(first) ?? 'damaged';
  return 'damaged';
}

/** Reads all of it. What `use` has made of the rows' lines counts only if it has proved sound. `sha256` is of the whole file. */
export async function readRegistry(
  store: Store,
  use?: (lines: string[]) => Promise<void>,
): Promise<Reading<RegistryHeader & { sha256: string }>> {
  const file = await store.open(REGISTRY_FILE);
  if (!file) return 'missing';
  const [whole, body] = [createHash('sha256'), createHash('sha256')];
  let [first, held]: [string | undefined, string[]] = [undefined, []];
  for await (const batch of linesIn(observed(file.bytes, (chunk) => whole.update(chunk)))) {
    const lines = [...held, ...batch];
    held = lines.splice(-1);
    for (const line of lines) body.update(`${line}\n`);
    first ??= lines.shift();
    await use?.(lines);
  }
  const header = parseHeader(first);
  if (!header || `${held[0]}\n` !== lineOf({ sha256: body.digest('hex') })) return 'damaged';
  checkNotNewer(`The registry in ${store.address}`, header.format, ARCHIVE_FORMAT);
  return { ...header, sha256: whole.digest('hex') };
}
