import { LIMITS } from '../../lib/limits.js';
import type { TreeRef } from '../../model/objects/trees.js';
import type { DownloadRequest } from '../../model/transfers/requests.js';
import type { DepositedAttributes, Upload } from '../../model/transfers/transfers.js';
import type { Api, Reader } from '../api.js';
import { pick } from './common.js';

/** All or part of one tree, in one of a download's formats. */
export type Selection = Pick<TreeRef, 'object' | 'version' | 'view'> &
  Pick<DownloadRequest, 'folder' | 'filter' | 'format'>;

// A batch and a package each come in only some of the formats, and the server refuses the others.
type BatchQuery = Parameters<Api['getBatch']>[1];
type PackageQuery = Parameters<Api['getContent']>[2];

function rangeFrom(offset: () => number): () => Promise<Record<string, string>> {
  return async () => ({ range: `bytes=${offset()}-` });
}

const TUS = { 'tus-resumable': '1.0.0' };

export function transferMethods(api: Api) {
  return {
    ...pick(api, 'ingestDrop', 'listImported'),
    listAccessPoints: (): Promise<{ accessPoints: string[] }> => api.listAccessPoints(),
    listReceived: (ingest: string, cursor?: string) => api.listReceived(ingest, { cursor, limit: 10_000 }),
    async removeReceived(ingest: string, path: string): Promise<void> {
      await api.removeReceived(ingest, path);
    },
    /** Sends any number, in as many requests as it takes. */
    async depositAttributes(ingest: string, all: DepositedAttributes[]): Promise<void> {
      let [items, size] = [[] as DepositedAttributes[], 0];
      for (const [index, item] of all.entries()) {
        items.push(item);
        size += JSON.stringify(item).length;
        if (size < LIMITS.jsonBytes / 8 && index < all.length - 1) continue;
        await api.depositAttributes(ingest, { items });
        [items, size] = [[], 0];
      }
    },
    createUpload(ingest: string, file: Omit<Upload, 'id' | 'offset'> & { fixity?: Record<string, string> }) {
      const { path, size, mtime, executable, sha256, fixity } = file;
      const pairs = Object.entries({ path, mtime, executable, sha256, ...fixity }).filter(
        ([, value]) => value !== undefined,
      );
      const metadata = pairs.map(([key, value]) => `${key} ${Buffer.from(String(value)).toString('base64')}`).join(',');
      const headers = { ...TUS, 'upload-length': String(size), 'upload-metadata': metadata };
      return api.createUpload(ingest, { headers });
    },
    listUploads: (ingest: string, cursor?: string) => api.listUploads(ingest, { cursor }),
    getUpload: (ingest: string, upload: string) => api.getUpload(ingest, upload, { headers: TUS }),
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
          'content-length': String(length),
          'upload-offset': String(offset),
          ...(sha256 && { 'repr-digest': `sha-256=:${Buffer.from(sha256, 'hex').toString('base64')}:` }),
        };
      }
      await api.appendToUpload(ingest, upload, { headers, body });
    },
    async discardUpload(ingest: string, upload: string): Promise<void> {
      await api.discardUpload(ingest, upload, { headers: TUS });
    },
    partIndex: api.getDownloadIndex,
    /** `offset` and `read` are called again if the connection is lost. */
    readPartFrom: <T>(download: string, number: number, offset: () => number, read: Reader<T>) =>
      api.getDownloadPart(download, number, { headers: rangeFrom(offset), read }),
    /** A tree as one batch, without its first `skip` entries. `skip` and `read` are called again if the connection is lost. */
    readDirectly: <T>({ object, ...query }: Selection, skip: () => number, read: Reader<T>) =>
      api.getBatch(object, {}, { query: () => ({ ...(query as BatchQuery), skip: skip() }), read }),
    readFileFrom: <T>({ object, version, view }: Selection, file: string, offset: () => number, read: Reader<T>) =>
      api.getContent(object, file, { version, view }, { headers: rangeFrom(offset), read }),
    readPackage: <T>({ object, folder = '', ...query }: Selection, read: Reader<T>) =>
      api.getContent(object, folder, query as PackageQuery, { read }),
  };
}
