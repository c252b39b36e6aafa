import type { ReceivedEntry, Upload } from '../../model/transfers/transfers.js';
import type { Chosen } from './chosen-files.js';
import { API, type Connection, Lost, onlyOnce, Refusal } from './connection.js';
import { TusUpload } from './tus.js';

const SMALL_BYTES = 4 * 1024 * 1024;
const BATCH = { entries: 500, bytes: 8 * 1024 * 1024 };
/** Below what proxies commonly allow a request. */
const CHUNK_BYTES = 32 * 1024 * 1024;
const AT_ONCE = 3;

type ChosenFile = Required<Chosen>;

const mtimeOf = (file: File): string => new Date(file.lastModified).toISOString();
const encodePath = (path: string): string => path.split('/').map(encodeURIComponent).join('/');

function isSame(file: File | undefined, { size, mtime }: { size: number; mtime?: string }): boolean {
  return file?.size === size && Date.parse(mtime ?? '') === file.lastModified;
}

export async function hexDigestOf(bytes: ArrayBuffer): Promise<string> {
  const digest = new Uint8Array(await crypto.subtle.digest('SHA-256', bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** A browser reports a file that has changed or gone as a lost connection, unless it is read first. */
async function bytesOf({ path, file }: ChosenFile, end?: number): Promise<ArrayBuffer> {
  return file
    .slice(0, end)
    .arrayBuffer()
    .catch(() => {
      throw new Refusal(
        'unreadable-file',
        `“${path}” cannot be read, or has changed since you chose it. Choose the files again to carry on.`,
      );
    });
}

/** Sends files to an open ingest, leaving out what it has already. */
export class Uploader {
  readonly sent = { files: 0, bytes: 0 };
  readonly #base: string;

  constructor(
    private readonly connection: Connection,
    ingest: string,
    private readonly hasTus: boolean,
  ) {
    this.#base = `ingests/${ingest}`;
  }

  async send(entries: Chosen[]): Promise<void> {
    const { rest, unfinished } = await this.#compare(entries);
    const jobs: (() => Promise<void>)[] = [];
    let [batch, bytes]: [Chosen[], number] = [[], 0];
    const endBatch = (): void => {
      const full = batch;
      if (full.length > 0) jobs.push(() => this.#sendBatch(full));
      [batch, bytes] = [[], 0];
    };
    for (const { path, file } of rest) {
      if (file && file.size > SMALL_BYTES && this.hasTus)
        jobs.push(() => this.#sendResumably({ path, file }, unfinished.get(path)));
      // A batch names each file's digest, which browsers compute only for sites with TLS.
      else if (file && (file.size > SMALL_BYTES || !isSecureContext)) jobs.push(() => this.#sendWhole({ path, file }));
      else {
        bytes += file?.size ?? 0;
        if (batch.push({ path, file }) >= BATCH.entries || bytes >= BATCH.bytes) endBatch();
      }
    }
    endBatch();
    const queue = jobs.values();
    await Promise.all(
      Array.from({ length: AT_ONCE }, async () => {
        for (const job of queue) await job();
      }),
    );
  }

  /** Takes out of the ingest whatever is no longer chosen, or has changed. */
  async #compare(entries: Chosen[]): Promise<{ rest: Chosen[]; unfinished: Map<string, Upload> }> {
    const { connection } = this;
    const wanted = new Map(entries.map(({ path, file }) => [path, file]));
    const unfinished = new Map<string, Upload>();
    for (const upload of this.hasTus ? await connection.all<Upload>(`${this.#base}/uploads`) : []) {
      if (isSame(wanted.get(upload.path), upload) && !unfinished.has(upload.path)) unfinished.set(upload.path, upload);
      else await connection.send({ method: 'DELETE', path: `${this.#base}/uploads/${upload.id}` });
    }
    for (const entry of await connection.all<ReceivedEntry>(`${this.#base}/files`)) {
      if (entry.type === 'folder' && !wanted.get(entry.path)) wanted.delete(entry.path);
      if (entry.type !== 'file' || unfinished.has(entry.path)) continue;
      if (!wanted.has(entry.path))
        await connection.send({ method: 'DELETE', path: `${this.#base}/files/${encodePath(entry.path)}` });
      if (!isSame(wanted.get(entry.path), entry)) continue;
      wanted.delete(entry.path);
      this.sent.files += 1;
      this.sent.bytes += entry.size;
    }
    return { rest: entries.filter(({ path }) => wanted.has(path)), unfinished };
  }

  /** Returns a function that says how far one job is, also when a break has set it back. */
  #meter(): (bytes: number) => void {
    let counted = 0;
    return (bytes) => {
      this.sent.bytes += bytes - counted;
      counted = bytes;
    };
  }

  async #sendBatch(entries: Chosen[]): Promise<void> {
    const pieces: BlobPart[] = [];
    for (const { path, file } of entries) {
      if (!file) {
        pieces.push(`${JSON.stringify({ type: 'folder', path })}\n`);
        continue;
      }
      const bytes = await bytesOf({ path, file });
      const sha256 = await hexDigestOf(bytes);
      pieces.push(`${JSON.stringify({ type: 'file', path, size: file.size, sha256, mtime: mtimeOf(file) })}\n`, bytes);
    }
    const [files, reach, body] = [entries.flatMap(({ file }) => file ?? []), this.#meter(), new Blob(pieces)];
    const size = files.reduce((sum, file) => sum + file.size, 0);
    await this.connection.send({
      method: 'POST',
      path: `${this.#base}/batches`,
      body,
      onProgress: (bytes) => reach(Math.floor((size * bytes) / body.size)),
    });
    reach(size);
    this.sent.files += files.length;
  }

  async #sendWhole(chosen: ChosenFile): Promise<void> {
    const [{ path, file }, reach] = [chosen, this.#meter()];
    await this.connection.patiently(async () => {
      await bytesOf(chosen, 1);
      const headers = { 'content-type': 'application/octet-stream' };
      await this.connection.once({
        method: 'PUT',
        path: `${this.#base}/files/${encodePath(path)}?mtime=${mtimeOf(file)}`,
        headers,
        body: file,
        onProgress: reach,
      });
    });
    reach(file.size);
    this.sent.files += 1;
  }

  /** The connection does the retrying, since tus-js-client would give up after a few tries. */
  async #sendResumably(chosen: ChosenFile, begun: Upload | undefined): Promise<void> {
    const [{ path, file }, { connection }] = [chosen, this];
    let answer: Promise<void>;
    const upload = new TusUpload(file, {
      endpoint: `${API}${this.#base}/uploads`,
      uploadUrl: begun && `${API}${this.#base}/uploads/${begun.id}`,
      metadata: { path, mtime: mtimeOf(file) },
      headers: onlyOnce(),
      chunkSize: CHUNK_BYTES,
      retryDelays: null,
      storeFingerprintForResuming: false,
      onProgress: this.#meter(),
      async onAfterResponse(request, response) {
        // A refusal of HEAD has no words, and so GET asks for them.
        if (request.getMethod() === 'HEAD' && response.getStatus() >= 400)
          await connection.once({ path: request.getURL().slice(API.length) });
        await answer;
      },
    });
    const attempt = (resolve: () => void, reject: (error: unknown) => void): void => {
      upload.options.onBeforeRequest = async (request) => {
        await bytesOf(chosen, 1);
        answer = connection.answerTo(request.getUnderlyingObject());
        // tus-js-client hears nothing of a request that is ended from outside.
        answer.catch((error) => request.getUnderlyingObject().status === 0 && reject(error));
      };
      upload.options.onSuccess = resolve;
      upload.options.onError = (error) => {
        const cause = ('causingError' in error && error.causingError) || error;
        reject(cause instanceof ProgressEvent ? new Lost() : cause);
      };
      upload.start();
    };
    await connection.patiently(() => new Promise<void>(attempt));
    this.sent.files += 1;
  }
}
