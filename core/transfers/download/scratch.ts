import { createReadStream } from 'node:fs';
import { appendFile, mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { exists, removeTree } from '../../../lib/files/files.js';
import { readExtent } from '../../../lib/files/read-bytes.js';
import { writeHashed } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import type { Content, PackageMember } from '../../../lib/packages/members.js';
import type { Home } from '../../settings/home.js';

export type OutgoingMember = PackageMember & { content?: Content & { sha256: string; file: string } };

const BUFFERED_CHARACTERS = 256 * 1024;

/** A folder in staging for what has to be measured before it is sent. It is made when first needed. */
export class Scratch {
  readonly #folder: string;
  readonly #unwritten = new Map<string, string>();

  /** After a crash, the sweep removes it once the operation is over. */
  constructor({ staging }: Home, operationId = newId()) {
    this.#folder = join(staging, `${operationId}-${newId(6)}`);
  }

  async #file(name: string): Promise<string> {
    await mkdir(this.#folder, { recursive: true });
    return join(this.#folder, name);
  }

  async spool(path: string, bytes: AsyncIterable<Uint8Array>): Promise<OutgoingMember> {
    const file = await this.#file(newId());
    const { size, sha256 } = await writeHashed(file, bytes);
    const read = () => readExtent({ file, offset: null, size });
    return { path, content: { size, sha256, file, executable: false, bytes: read } };
  }

  async release(members: OutgoingMember[]): Promise<void> {
    for (const { content } of members) if (content?.file.startsWith(`${this.#folder}/`)) await rm(content.file);
  }

  /** Adds to a text that has a piece for each file, and so may not fit in memory. */
  async append(name: string, text: string): Promise<void> {
    const unwritten = (this.#unwritten.get(name) ?? '') + text;
    this.#unwritten.set(name, unwritten.length < BUFFERED_CHARACTERS ? unwritten : '');
    if (unwritten.length >= BUFFERED_CHARACTERS) await appendFile(await this.#file(name), unwritten);
  }

  async *read(name: string): AsyncGenerator<Uint8Array> {
    if (await exists(join(this.#folder, name))) yield* createReadStream(join(this.#folder, name));
    yield Buffer.from(this.#unwritten.get(name) ?? '');
  }

  remove(): Promise<void> {
    return removeTree(this.#folder);
  }
}
