import { createHash } from 'node:crypto';
import fs, { constants } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { WharfError } from '../lib/errors.js';
import { withFile } from '../lib/files/files.js';
import { readExtent } from '../lib/files/read-bytes.js';
import { appendChunks } from '../lib/files/write-stream.js';
import { quote } from '../lib/paths.js';
import type { BatchFile } from '../model/objects/trees.js';

const APPEND = constants.O_CREAT | constants.O_WRONLY | constants.O_APPEND | constants.O_NOFOLLOW;

/** Bytes on the server that end with a file. */
export interface Source {
  /** Where in them the file starts. */
  start: number;
  readFrom(offset: () => number, read: (response: IncomingMessage) => Promise<void>): Promise<void>;
  /** Hears how many of the file's bytes are here. */
  onBytes(count: number): void;
}

/** Completes a partial copy of a file, and checks all of it. */
export async function completeFile(source: Source, file: BatchFile, partial: string, mode: number): Promise<void> {
  const hash = createHash('sha256');
  const { size: earlier } = await withFile(partial, APPEND, (handle) => handle.stat(), mode);
  let size = earlier;
  for await (const chunk of readExtent({ file: partial, offset: null, size })) hash.update(chunk);
  const offset = (): number => source.start + size;
  async function append(response: IncomingMessage): Promise<void> {
    // A proxy may ignore the range.
    let surplus = response.statusCode === 206 ? 0 : offset();
    let breakage: unknown;
    // It ends quietly where the connection breaks, since all that has been hashed must reach the file.
    async function* hashed(): AsyncGenerator<Buffer> {
      try {
        for await (const whole of response) {
          const chunk: Buffer = whole.subarray(surplus);
          surplus -= whole.length - chunk.length;
          hash.update(chunk);
          size += chunk.length;
          source.onBytes(size);
          yield chunk;
        }
      } catch (error) {
        breakage = error;
      }
    }
    await withFile(partial, APPEND, (handle) => appendChunks(handle, hashed()), mode);
    if (breakage) throw breakage;
  }
  if (size < file.size) await source.readFrom(offset, append);
  if (hash.digest('hex') === file.sha256) return;
  fs.rmSync(partial);
  // What was there may be of another version.
  if (earlier > 0) return completeFile(source, file, partial, mode);
  throw new WharfError('digest-mismatch', `${quote(file.path)} was damaged on its way here. Download again.`);
}
