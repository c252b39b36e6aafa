import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { ImportedObject } from '../../model/imports.js';
import { LIMITS } from '../../model/limits.js';
import type { Operation } from '../../model/operations.js';
import { encodePath } from '../../model/paths.js';
import type { DownloadRequest, DropRequest } from '../../model/requests.js';
import type { DepositedAttributes, PartIndex, ReceivedEntry, Upload } from '../../model/transfers.js';
import type { TreeRef } from '../../model/trees.js';
import type { Page } from '../client.js';
import type { Send } from '../http.js';
import { onlyOnce } from '../http.js';
import { pathOf } from './common.js';

type Reader<T> = (bytes: IncomingMessage) => Promise<T>;

/** All or part of one tree, in one of a download's formats. */
export type Selection = Pick<TreeRef, 'object' | 'version' | 'view'> &
  Pick<DownloadRequest, 'folder' | 'filter' | 'format'>;

function rangeFrom(offset: () => number): () => Promise<Record<string, string>> {
  return async () => ({ range: `bytes=${offset()}-` });
}

const TUS = { 'tus-resumable': '1.0.0' };

/** Resuming transfers, and the other access points. */
export class TransfersClient {
  constructor(private readonly send: Send) {}

  listReceived(ingest: string, cursor?: string): Promise<Page<ReceivedEntry>> {
    return this.send({ path: pathOf('ingests', ingest, 'files'), query: { cursor, limit: 10_000 } });
  }

  async removeReceived(ingest: string, path: string): Promise<void> {
    await this.send({ method: 'DELETE', path: `${pathOf('ingests', ingest, 'files')}/${encodePath(path)}` });
  }

  /** Sends any number, in as many requests as it takes. */
  async depositAttributes(ingest: string, all: DepositedAttributes[]): Promise<void> {
    let [items, size] = [[] as DepositedAttributes[], 0];
    for (const [index, item] of all.entries()) {
      items.push(item);
      size += JSON.stringify(item).length;
      if (size < LIMITS.jsonBytes / 8 && index < all.length - 1) continue;
      await this.send({ method: 'POST', path: pathOf('ingests', ingest, 'attributes'), json: { items } });
      [items, size] = [[], 0];
    }
  }

  createUpload(
    ingest: string,
    file: Omit<Upload, 'id' | 'offset'> & { fixity?: Record<string, string> },
  ): Promise<Upload> {
    const { path, size, mtime, executable, sha256, fixity } = file;
    const pairs = Object.entries({ path, mtime, executable, sha256, ...fixity }).filter(
      ([, value]) => value !== undefined,
    );
    const metadata = pairs.map(([key, value]) => `${key} ${Buffer.from(String(value)).toString('base64')}`).join(',');
    const headers = { ...TUS, ...onlyOnce(), 'upload-length': String(size), 'upload-metadata': metadata };
    return this.send({ method: 'POST', path: pathOf('ingests', ingest, 'uploads'), headers });
  }

  listUploads(ingest: string, cursor?: string): Promise<Page<Upload>> {
    return this.send({ path: pathOf('ingests', ingest, 'uploads'), query: { cursor } });
  }

  getUpload(ingest: string, upload: string): Promise<Upload> {
    return this.send({ path: pathOf('ingests', ingest, 'uploads', upload), headers: TUS });
  }

  /** `prepare` and then `body` are called for each try. The digest, if given, is that of the whole file. */
  async appendToUpload(
    ingest: string,
    upload: string,
    prepare: () => Promise<{ offset: number; length: number; sha256?: string }>,
    body: () => AsyncIterable<Uint8Array>,
  ): Promise<void> {
    async function headers(): Promise<Record<string, string>> {
      const { offset, length, sha256 } = await prepare();
      return {
        ...TUS,
        'content-type': 'application/offset+octet-stream',
        'content-length': String(length),
        'upload-offset': String(offset),
        ...(sha256 && { 'repr-digest': `sha-256=:${Buffer.from(sha256, 'hex').toString('base64')}:` }),
      };
    }
    await this.send({ method: 'PATCH', path: pathOf('ingests', ingest, 'uploads', upload), headers, body }, buffer);
  }

  async discardUpload(ingest: string, upload: string): Promise<void> {
    await this.send({ method: 'DELETE', path: pathOf('ingests', ingest, 'uploads', upload), headers: TUS }, buffer);
  }

  partIndex(download: string, number: number): Promise<PartIndex> {
    return this.send({ path: pathOf('downloads', download, 'parts', String(number), 'index') });
  }

  /** `offset` and `read` are called again if the connection is lost. */
  readPartFrom<T>(download: string, number: number, offset: () => number, read: Reader<T>): Promise<T> {
    return this.send(
      { path: pathOf('downloads', download, 'parts', String(number)), headers: rangeFrom(offset) },
      read,
    );
  }

  /** A tree as one batch, without its first `skip` entries. `skip` and `read` are called again if the connection is lost. */
  readDirectly<T>({ object, ...query }: Selection, skip: () => number, read: Reader<T>): Promise<T> {
    return this.send({ path: pathOf('objects', object, 'batch'), query: () => ({ ...query, skip: skip() }) }, read);
  }

  readFileFrom<T>(
    { object, version, view }: Selection,
    file: string,
    offset: () => number,
    read: Reader<T>,
  ): Promise<T> {
    const path = `${pathOf('objects', object, 'content')}/${encodePath(file)}`;
    return this.send({ path, query: { version, view }, headers: rangeFrom(offset) }, read);
  }

  readPackage<T>({ object, folder = '', ...query }: Selection, read: Reader<T>): Promise<T> {
    return this.send({ path: `${pathOf('objects', object, 'content')}/${encodePath(folder)}`, query }, read);
  }

  ingestDrop(group: string, json: DropRequest): Promise<Operation> {
    return this.send({ method: 'POST', path: pathOf('groups', group, 'drops'), json, headers: onlyOnce() });
  }

  /** The objects of a group that had this OCFL id in another system. */
  listImported(query: { id: string; group?: string; cursor?: string }): Promise<Page<ImportedObject>> {
    return this.send({ path: '/imports', query });
  }

  listAccessPoints(): Promise<{ accessPoints: string[] }> {
    return this.send({ path: '/access-points' });
  }
}
