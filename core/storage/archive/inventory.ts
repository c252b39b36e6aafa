// An inventory is written with one entry on each line, between fixed marker lines. The next version's inventory can
// then copy the manifest and the earlier versions as a stream, without parsing them and without trusting the catalog.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { WharfError } from '../../../lib/errors.js';

/** A digest, and the paths that have it. */
export type DigestPaths = [digest: string, paths: string[]];

/** One path as a JSON string, with its digest. Those of one digest come one after another. */
export type Listed = AsyncIterable<{ digest: string; json: string }[]>;

export interface VersionHeader {
  created: Date;
  message: string;
  user: { name: string; address: string };
}

export interface NextVersion extends VersionHeader {
  id: string;
  number: number;
  /** Only what this version adds. */
  manifest: Listed;
  state: Listed;
  /** For all versions, by algorithm. */
  fixity: [algorithm: string, entries: Listed][];
}

// A JSON string cannot hold a raw line break, so no path can imitate a marker.
const MANIFEST = '\n"manifest":{';
const VERSIONS = '\n},\n"versions":{';
const FIXITY = '\n},\n"fixity":{';

/** Reads an inventory from marker to marker, and checks its digest at the end. */
class PreviousInventory {
  readonly #chunks: AsyncIterator<Buffer>;
  readonly #decoder = new StringDecoder();
  readonly #hash = createHash('sha256');
  #unread = '';

  constructor(
    file: string,
    private readonly digest: string,
    private readonly damage: WharfError,
  ) {
    this.#chunks = createReadStream(file, { highWaterMark: 1024 * 1024 })[Symbol.asyncIterator]();
  }

  async #readMore(): Promise<boolean> {
    const chunk = await this.#chunks.next();
    if (chunk.done) return false;
    this.#hash.update(chunk.value);
    this.#unread += this.#decoder.write(chunk.value);
    return true;
  }

  async *upTo(marker: string): AsyncGenerator<string> {
    for (;;) {
      const found = this.#unread.indexOf(marker);
      // A marker may be cut by the chunk's end. Stopping at a line break also keeps surrogate pairs whole.
      const end = found >= 0 ? found : Math.max(0, this.#unread.lastIndexOf('\n', this.#unread.length - marker.length));
      yield this.#unread.slice(0, end);
      this.#unread = this.#unread.slice(found >= 0 ? end + marker.length : end);
      if (found >= 0) return;
      if (!(await this.#readMore())) throw this.damage;
    }
  }

  async skipPast(marker: string): Promise<void> {
    for await (const _skipped of this.upTo(marker));
  }

  async verify(): Promise<void> {
    while (await this.#readMore()) this.#unread = '';
    if (this.#hash.digest('hex') !== this.digest) throw this.damage;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}

/** The lines of a manifest, a state or an algorithm's fixity, each after its line break. */
export async function* members(batches: Listed, continued = false): AsyncGenerator<string> {
  let open: string | undefined;
  for await (const batch of batches) {
    const pieces = batch.map(({ digest, json }) => {
      if (digest === open) return `,${json}`;
      const before = open ? '],' : continued ? ',' : '';
      open = digest;
      return `${before}\n  "${digest}":[${json}`;
    });
    yield pieces.join('');
  }
  if (open) yield ']';
}

/** The text of the inventory for a new version. It throws before its end if the previous inventory is damaged. */
export async function* inventoryText(
  next: NextVersion,
  after?: { file: string; digest: string },
): AsyncGenerator<string> {
  const { id, number, created, message, user } = next;
  const damage = `The inventory of ${id} does not match its digest, so no version is added to it.`;
  const previous = after && new PreviousInventory(after.file, after.digest, new WharfError('archive-damaged', damage));
  const unclosed = (value: object): string => JSON.stringify(value).slice(0, -1);
  try {
    const type = 'https://ocfl.io/1.1/spec/#inventory';
    yield `${unclosed({ id, type, digestAlgorithm: 'sha256', head: `v${number}` })},${MANIFEST}`;
    await previous?.skipPast(MANIFEST);
    if (previous) yield* previous.upTo(VERSIONS);
    yield* members(next.manifest, previous !== undefined);
    yield VERSIONS;
    if (previous) yield* previous.upTo(FIXITY);
    await previous?.verify();
    yield `${previous ? ',' : ''}\n "v${number}":${unclosed({ created, message, user })},"state":{`;
    yield* members(next.state);
    yield `\n }}${FIXITY}`;
    for (const [index, [algorithm, entries]] of next.fixity.entries()) {
      yield `${index > 0 ? ',' : ''}\n "${algorithm}":{`;
      yield* members(entries);
      yield '\n }';
    }
    yield '\n}}\n';
  } finally {
    await previous?.close();
  }
}

/** Reads the manifest of an inventory that this program has written, and stops before the versions. */
export async function* manifestEntries(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<DigestPaths[]> {
  const decoder = new StringDecoder();
  let unread = '';
  for await (const chunk of bytes) {
    const lines = (unread + decoder.write(chunk)).split('\n');
    unread = lines.pop() ?? '';
    const end = lines.indexOf('},');
    const entries = lines.slice(0, end < 0 ? undefined : end).filter((line) => line.startsWith('  "'));
    yield entries.map((line) => [line.slice(3, 67), JSON.parse(line.slice(69, line.lastIndexOf(']') + 1))]);
    if (end >= 0) return;
  }
  throw new WharfError('archive-damaged', 'An inventory is not laid out as Datawharf writes them.');
}
