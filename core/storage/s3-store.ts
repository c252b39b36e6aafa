import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2CommandOutput,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import pMap from 'p-map';
import { noteProgress } from '../../lib/async/progress.js';
import type { Examined } from '../../lib/digests.js';
import { messageOf, systemCode, WharfError } from '../../lib/errors.js';
import { observed } from '../../lib/files/write-stream.js';
import { DECLARATION, isOfUnfinishedRoot, ROOT_FILES } from './archive/layout.js';
import type { ByteRange, Incoming, OpenFile, Store } from './store.js';
import { isFingerprint, openIncoming, readStoredText, textAt, Unreachable } from './store.js';

const AT_ONCE = 8;
const PART_BYTES = 8 * 1024 * 1024;
/** S3 takes 10,000. */
const MOST_PARTS = 9000;
/** Refusals that concern one key, such as one that has moved to a cold tier, and say nothing of the others. */
const FAULT_OF_ONE_KEY = /^(InvalidObjectState|AccessDenied|KMS\..*)$/;

class WrongSource extends Error {}

/** Throws before the end, so that an upload of wrong bytes is never completed. */
async function* withDigest(bytes: AsyncIterable<Uint8Array>, sha256: string): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256');
  yield* observed(bytes, (chunk) => hash.update(chunk));
  if (hash.digest('hex') !== sha256) throw new WrongSource();
}

/** `s3://BUCKET/PREFIX`, perhaps with `?endpoint=`, `region=` and `profile=`. All else is in the AWS_* settings. */
export class S3Store implements Store {
  readonly #client: S3Client;
  readonly #bucket: string;
  readonly #prefix: string;

  constructor(readonly address: string) {
    const { hostname, pathname, searchParams } = new URL(address);
    const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL, AWS_REGION } = process.env;
    const endpoint = searchParams.get('endpoint') || AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL || undefined;
    this.#bucket = hostname;
    this.#prefix = `${decodeURIComponent(pathname)}/`.replace(/^\/+/, '').replace(/\/+$/, '/');
    this.#client = new S3Client({
      endpoint,
      forcePathStyle: endpoint !== undefined,
      region: searchParams.get('region') || AWS_REGION || 'us-east-1',
      profile: searchParams.get('profile') || undefined,
      followRegionRedirects: true,
      // Every file is read back and hashed, and many servers other than Amazon's refuse the newer checksums.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: { connectionTimeout: 5000, socketTimeout: 60_000 },
    });
  }

  async probe(): Promise<'root' | 'empty' | 'other'> {
    if (await readStoredText(this, DECLARATION)) return 'root';
    return (await this.children('')).every((name) => isOfUnfinishedRoot(name.replace(/\/$/, ''))) ? 'empty' : 'other';
  }

  async checkPresent(): Promise<void> {
    if (!(await readStoredText(this, DECLARATION)))
      throw new Unreachable(this.address, 'there is no OCFL storage root.');
  }

  async create(): Promise<void> {
    for (const [path, text] of ROOT_FILES) await this.#upload(textAt(path, text), new AbortController().signal);
  }

  localFile(): undefined {
    return undefined;
  }

  async *list(folder: string): AsyncGenerator<string[]> {
    yield* this.#names(`${folder}/`);
  }

  async children(folder: string): Promise<string[]> {
    const names: string[] = [];
    for await (const batch of this.#names(folder && `${folder.replace(/\/$/, '')}/`, '/')) names.push(...batch);
    return names;
  }

  async *#names(folder: string, delimiter?: string): AsyncGenerator<string[]> {
    const request = { Bucket: this.#bucket, Prefix: this.#prefix + folder, Delimiter: delimiter };
    let token: string | undefined;
    do {
      const page: ListObjectsV2CommandOutput = await this.#reach(
        this.#client.send(new ListObjectsV2Command({ ...request, ContinuationToken: token })),
      );
      const keys = [
        ...(page.Contents ?? []).map(({ Key }) => Key),
        ...(page.CommonPrefixes ?? []).map(({ Prefix }) => Prefix),
      ];
      yield keys.map((key = '') => key.slice(request.Prefix.length)).filter(Boolean);
      token = page.NextContinuationToken;
    } while (token);
  }

  async open(path: string, range?: ByteRange): Promise<OpenFile | undefined> {
    const request = { ...this.#at(path), Range: range && `bytes=${range.start}-${range.end}` };
    const answer = await this.#reach(
      this.#client
        .send(new GetObjectCommand(request))
        .catch((error) => (error.name === 'NoSuchKey' ? undefined : Promise.reject(error))),
    );
    if (!answer) return undefined;
    const size = Number(answer.ContentRange?.split('/')[1] ?? answer.ContentLength);
    return { size, bytes: this.#received(answer.Body as Readable) };
  }

  async *#received(body: Readable): AsyncGenerator<Uint8Array> {
    try {
      yield* body;
    } catch (error) {
      throw this.#unreachable(error);
    }
  }

  async examine(paths: string[], signal: AbortSignal): Promise<Examined[]> {
    const examineOne = async (path: string): Promise<Examined> => {
      try {
        const file = await this.open(path);
        if (!file) return null;
        const hash = createHash('sha256');
        for await (const chunk of file.bytes) {
          signal.throwIfAborted();
          hash.update(chunk);
        }
        return { size: file.size, sha256: hash.digest('hex') };
      } catch (error) {
        const { cause } = error as Error;
        if (cause instanceof S3ServiceException && FAULT_OF_ONE_KEY.test(cause.name)) return { fault: cause.name };
        throw error;
      }
    };
    const readings = await pMap(paths, examineOne, { concurrency: AT_ONCE, signal });
    if (!readings.every(isFingerprint)) await this.checkPresent();
    return readings;
  }

  async put<File extends Incoming>(files: File[], _writer: string, signal: AbortSignal): Promise<File[]> {
    const arrived = await pMap(files, (file) => this.#upload(file, signal), { concurrency: AT_ONCE, signal });
    return files.filter((_, index) => !arrived[index]);
  }

  async #upload(file: Incoming, signal: AbortSignal): Promise<boolean> {
    const source = await openIncoming(file);
    if (!source) return false;
    const bytes = withDigest(
      observed(source.bytes, () => signal.throwIfAborted()),
      file.sha256,
    );
    try {
      if (source.size <= PART_BYTES) {
        await this.#client.send(new PutObjectCommand({ ...this.#at(file.path), Body: await buffer(bytes) }));
      } else {
        const partSize = Math.max(PART_BYTES, Math.ceil(source.size / MOST_PARTS));
        const params = { ...this.#at(file.path), Body: Readable.from(bytes, { objectMode: false }) };
        await new Upload({ client: this.#client, params, partSize, queueSize: 2 }).done();
      }
      return true;
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof WrongSource) return false;
      throw error instanceof WharfError ? error : this.#unreachable(error);
    }
  }

  async remove(paths: string[]): Promise<void> {
    const removeKey = (path: string): Promise<unknown> =>
      this.#reach(this.#client.send(new DeleteObjectCommand(this.#at(path))));
    async function removeAll(keys: string[]): Promise<void> {
      await pMap(keys, removeKey, { concurrency: AT_ONCE });
    }
    await removeAll(paths);
    for (const path of paths)
      for await (const names of this.list(path)) await removeAll(names.map((name) => `${path}/${name}`));
  }

  #at(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + path };
  }

  #reach<T>(request: Promise<T>): Promise<T> {
    return request.catch((error) => Promise.reject(this.#unreachable(error))).finally(noteProgress);
  }

  #unreachable(error: unknown): WharfError {
    const reason = messageOf(error) || systemCode(error) || 'no answer';
    return new Unreachable(this.address, `${reason.replace(/\.$/, '')}.`, error);
  }
}
