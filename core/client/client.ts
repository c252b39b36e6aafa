import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { App, AppRequest } from '../model/apps.js';
import { isErrorCode, WharfError } from '../model/errors.js';
import type { DigitalObject, ObjectSummary, TreeChoice } from '../model/objects.js';
import type { Operation } from '../model/operations.js';
import { BATCH_MEDIA_TYPE } from '../model/packages.js';
import { encodePath } from '../model/paths.js';
import { isAtRest, type OperationKind } from '../model/phases.js';
import type { PublicationRequest } from '../model/publications.js';
import type * as requests from '../model/requests.js';
import type { FileEntry, Totals, TreePage } from '../model/trees.js';
import type { User } from '../model/users.js';
import type { ViewRequest } from '../model/views.js';
import { type Api, apiOver } from './api.js';
import { type ClientOptions, Http, onlyOnce, type Query, type Request, readJson, type Send } from './http.js';
import { AnnotationsClient } from './parts/annotations.js';
import { AuditClient } from './parts/audit.js';
import type { Paging } from './parts/common.js';
import { ComputingClient } from './parts/computing.js';
import { MetadataClient } from './parts/metadata.js';
import { PeopleClient } from './parts/people.js';
import { PoliciesClient } from './parts/policies.js';
import { PublishingClient } from './parts/publishing.js';
import { SearchClient } from './parts/search.js';
import { SignInClient } from './parts/sign-in.js';
import { StorageClient } from './parts/storage.js';
import { StudiesClient } from './parts/studies.js';
import { TransfersClient } from './parts/transfers.js';

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export async function allPages<Item>(readPage: (cursor?: string) => Promise<Page<Item>>): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const page = await readPage(cursor);
    items.push(...page.items);
    cursor = page.next ?? undefined;
  } while (cursor);
  return items;
}

type Bytes = () => AsyncIterable<Uint8Array>;
type Reader<T> = (bytes: IncomingMessage) => Promise<T>;

/** An operation has failed or was cancelled. */
export class OperationFailed extends WharfError {
  constructor(readonly operation: Operation) {
    const { code, message } = operation.error ?? {
      code: 'wrong-state',
      message: `The ${operation.kind} was cancelled.`,
    };
    super(isErrorCode(code) ? code : 'internal', message);
  }
}

const part = encodeURIComponent;

/** The REST API, a method for each route. Failures are thrown as `WharfError`. */
export class WharfClient {
  #http: Http;
  #signal: AbortSignal | undefined;

  readonly #send: Send = (request, read) => this.#request(request, read);

  readonly api: Api = apiOver(this.#send);
  readonly people = new PeopleClient(this.#send);
  readonly signIn = new SignInClient(this.#send);
  readonly metadata = new MetadataClient(this.#send);
  readonly annotations = new AnnotationsClient(this.#send);
  readonly studies = new StudiesClient(this.#send);
  readonly search = new SearchClient(this.#send);
  readonly audit = new AuditClient(this.#send);
  readonly transfers = new TransfersClient(this.#send);
  readonly computing = new ComputingClient(this.#send);
  readonly publishing = new PublishingClient(this.#send);
  readonly policies = new PoliciesClient(this.#send);
  readonly storage = new StorageClient(this.#send);

  constructor(private readonly options: ClientOptions) {
    this.#http = new Http(options);
  }

  get url(): string {
    return this.#http.url;
  }

  /** The same client, with every request ending when the signal aborts. */
  withSignal(signal: AbortSignal): WharfClient {
    const client = new WharfClient(this.options);
    client.#http = this.#http;
    client.#signal = this.#signal ? AbortSignal.any([this.#signal, signal]) : signal;
    return client;
  }

  #request<T>(request: Request, read: Reader<T> = readJson): Promise<T> {
    if (this.options.send) return this.options.send(request, read);
    return this.#http.request({ ...request, signal: this.#signal }, read);
  }

  #get<T>(path: string, query?: Query): Promise<T> {
    return this.#request({ path, query });
  }

  #post<T>(path: string, json?: unknown): Promise<T> {
    return this.#request({ method: 'POST', path, json });
  }

  #create<T>(path: string, json: unknown, idempotencyKey?: string): Promise<T> {
    return this.#request({ method: 'POST', path, json, headers: onlyOnce(idempotencyKey) });
  }

  me(): Promise<User> {
    return this.#get('/me');
  }

  startIngest(request: requests.IngestRequest = {}, idempotencyKey?: string): Promise<Operation> {
    return this.#create('/ingests', request, idempotencyKey);
  }

  uploadFile(
    ingest: string,
    file: {
      path: string;
      size: number;
      sha256?: string;
      mtime?: string;
      executable?: boolean;
      fixity?: Record<string, string>;
    },
    body: Uint8Array | Bytes,
  ): Promise<Pick<FileEntry, 'path' | 'size' | 'sha256'>> {
    const { size, sha256, mtime, executable } = file;
    const path = `/ingests/${part(ingest)}/files/${encodePath(file.path)}`;
    return this.#request({
      method: 'PUT',
      path,
      query: { ...file.fixity, sha256, mtime, executable },
      headers: { 'content-length': String(size) },
      body,
    });
  }

  uploadBatch(ingest: string, body: Uint8Array): Promise<Totals> {
    const headers = { 'content-type': BATCH_MEDIA_TYPE };
    return this.#request({ method: 'POST', path: `/ingests/${part(ingest)}/batches`, headers, body });
  }

  /** Those of the digests whose bytes the ingest's object has already. */
  async storedDigests(ingest: string, sha256: string[]): Promise<Set<string>> {
    return new Set((await this.#post<requests.Digests>(`/ingests/${part(ingest)}/stored`, { sha256 })).sha256);
  }

  commitIngest(ingest: string, request: requests.CommitRequest = {}): Promise<Operation> {
    return this.#post(`/ingests/${part(ingest)}/commit`, request);
  }

  startDownload(request: requests.DownloadRequest, idempotencyKey?: string): Promise<Operation> {
    return this.#create('/downloads', request, idempotencyKey);
  }

  /** `read` is called again if the connection is lost. */
  readPart<T>(download: string, number: number, read: Reader<T>): Promise<T> {
    return this.#request({ path: `/downloads/${part(download)}/parts/${number}` }, read);
  }

  releaseDownload(download: string): Promise<Operation> {
    return this.#post(`/downloads/${part(download)}/release`);
  }

  startTask(request: requests.TaskRequest, idempotencyKey?: string): Promise<Operation> {
    return this.#create('/tasks', request, idempotencyKey);
  }

  reportTask(task: string, report: requests.NodeReport): Promise<Operation> {
    return this.#post(`/tasks/${part(task)}/report`, report);
  }

  /** Returns how much of the job's output the server has. */
  async appendLog(task: string, job: string, offset: number, body: Uint8Array): Promise<number> {
    const request: Request = { method: 'POST', path: `/tasks/${part(task)}/log`, query: { job, offset }, body };
    return (await this.#request<{ stored: number }>(request)).stored;
  }

  /** Some of a task's log from an offset on; nothing only at its present end. */
  readLog(task: string, offset = 0): Promise<Buffer> {
    return this.#request({ path: `/tasks/${part(task)}/log`, query: { offset } }, buffer);
  }

  startPublication(request: PublicationRequest, idempotencyKey?: string): Promise<Operation> {
    return this.#create('/publications', request, idempotencyKey);
  }

  /** With `wait`, answers once the operation is at rest or that many seconds have passed. */
  getOperation(id: string, wait?: number): Promise<Operation> {
    return this.#get(`/operations/${part(id)}`, { wait });
  }

  listOperations(
    query: Paging & {
      kind?: OperationKind;
      open?: boolean;
      failed?: boolean;
      troubled?: boolean;
      handedBack?: boolean;
    } = {},
  ): Promise<Page<Operation>> {
    return this.#get('/operations', query);
  }

  /** `from` is an earlier phase of a task, to do again. */
  retry(id: string, from?: string): Promise<Operation> {
    return this.#post(`/operations/${part(id)}/retry`, { from });
  }

  cancel(id: string): Promise<Operation> {
    return this.#post(`/operations/${part(id)}/cancel`);
  }

  /** Gives up an unfinished upload, or what a transfer has handed back. It deletes the files in its shared folder. */
  discard(id: string): Promise<Operation> {
    return this.#post(`/operations/${part(id)}/discard`);
  }

  /** Waits until the operation is done, however it ends, or is a download that can be fetched. */
  async wait(id: string, onUpdate?: (operation: Operation) => void): Promise<Operation> {
    for (;;) {
      const operation = await this.getOperation(id, onUpdate ? 0.3 : 30);
      onUpdate?.(operation);
      if (isAtRest(operation)) return operation;
    }
  }

  /** Waits while the operation is held back, as for room on the staging disk. */
  async admitted(operation: Operation, onUpdate?: (operation: Operation) => void): Promise<Operation> {
    let now = operation;
    for (; now.waitingFor; now = await this.getOperation(now.id, 0.5)) onUpdate?.(now);
    if (now.state === 'FAILED' || now.state === 'CANCELLED') throw new OperationFailed(now);
    return now;
  }

  /** Like `wait`, but throws `OperationFailed` for a failure or a cancellation. */
  async finish(id: string, onUpdate?: (operation: Operation) => void): Promise<Operation> {
    const operation = await this.wait(id, onUpdate);
    if (operation.state === 'FAILED' || operation.state === 'CANCELLED') throw new OperationFailed(operation);
    return operation;
  }

  listObjects(
    query: Paging & { group?: string; unit?: string; collections?: boolean } = {},
  ): Promise<Page<ObjectSummary>> {
    return this.#get('/objects', query);
  }

  getObject(id: string, choice: TreeChoice = {}): Promise<DigitalObject> {
    return this.#get(`/objects/${part(id)}`, choice);
  }

  addView(object: string, request: ViewRequest): Promise<Operation> {
    return this.#create(`/objects/${part(object)}/views`, request);
  }

  removeView(object: string, name: string): Promise<Operation> {
    return this.#request({
      method: 'DELETE',
      path: `/objects/${part(object)}/views/${part(name)}`,
      headers: onlyOnce(),
    });
  }

  reopenObject(id: string): Promise<DigitalObject> {
    return this.#post(`/objects/${part(id)}/reopen`);
  }

  /** Every page of a tree, all from one version, even if another is added meanwhile. */
  async *listFiles(id: string, choice: TreeChoice = {}, limit = 10_000): AsyncGenerator<TreePage> {
    for (let query: Query | undefined = choice; query; ) {
      const page: TreePage = await this.#get(`/objects/${part(id)}/files`, { ...query, limit });
      yield page;
      query = page.next ? { version: page.version, view: page.view, cursor: page.next } : undefined;
    }
  }

  /** A file's bytes, or a folder's as a ZIP. `read` is called again if the connection is lost. */
  readFile<T>(id: string, path: string, choice: TreeChoice, read: Reader<T>): Promise<T> {
    return this.#request({ path: `/objects/${part(id)}/content/${encodePath(path)}`, query: choice }, read);
  }

  addApp({ keywords, arguments: fixed, resources, ...app }: AppRequest, zip: Uint8Array | Bytes): Promise<App> {
    const query = { ...app, ...resources, keyword: keywords, argument: fixed };
    return this.#request({
      method: 'POST',
      path: '/apps',
      query,
      headers: { 'content-type': 'application/zip' },
      body: zip,
    });
  }

  listApps(query: Paging = {}): Promise<Page<App>> {
    return this.#get('/apps', query);
  }
}
