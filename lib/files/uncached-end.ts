// Appends past the page cache, where the system allows it. Finding fresh pages for a large file can cost more than hashing
// it, and pushes the catalog out of memory. It does not take the place of a sync.
import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { systemCode } from '../errors.js';

/** Such a write's length, its place in the file and its address in memory must be multiples of the disk's block. */
export const PIECE_BYTES = 2 * 1024 * 1024;
const WASM_PAGE_BYTES = 64 * 1024;
const MOST_BUFFERS = 8;

declare const WebAssembly: { Memory: new (size: { initial: number }) => { buffer: ArrayBuffer } };

const idleBuffers: Buffer[] = [];
let buffersMade = 0;

/** WebAssembly's is the only memory that Node.js aligns. */
function takeAlignedBuffer(): Buffer | undefined {
  if (idleBuffers.length > 0 || buffersMade === MOST_BUFFERS) return idleBuffers.pop();
  buffersMade += 1;
  try {
    return Buffer.from(new WebAssembly.Memory({ initial: PIECE_BYTES / WASM_PAGE_BYTES }).buffer);
  } catch {
    return undefined;
  }
}

/** A second way to the end of a file that is open for appending. */
export class UncachedEnd {
  #opening?: Promise<FileHandle | undefined>;
  #isRefused = process.platform !== 'linux';

  constructor(private readonly file: FileHandle) {}

  /** Takes one whole piece, and says how many of its bytes it has added. The rest are to go the ordinary way. */
  async append(piece: Uint8Array[]): Promise<number> {
    if (this.#isRefused) return 0;
    const { O_WRONLY, O_APPEND, O_DIRECT } = constants;
    this.#opening ??= open(`/proc/self/fd/${this.file.fd}`, O_WRONLY | O_APPEND | O_DIRECT).catch(() => undefined);
    const direct = await this.#opening;
    const aligned = direct && takeAlignedBuffer();
    if (!aligned) return 0;
    try {
      let end = 0;
      for (const buffer of piece) {
        aligned.set(buffer, end);
        end += buffer.length;
      }
      return (await direct.write(aligned, 0, end)).bytesWritten;
    } catch (error) {
      if (systemCode(error) !== 'EINVAL') throw error;
      this.#isRefused = true;
      return 0;
    } finally {
      idleBuffers.push(aligned);
    }
  }

  async close(): Promise<void> {
    await (await this.#opening)?.close();
  }
}
