import { isErrorCode, WharfError } from '../lib/errors.js';
import type { DigitalObject, ObjectSummary, TreeChoice } from '../model/objects/objects.js';
import type { FileEntry, Totals, TreePage } from '../model/objects/trees.js';
import type { ViewRequest } from '../model/objects/views.js';
import type { Operation } from '../model/operations/operations.js';
import { isAtRest } from '../model/operations/phases.js';
import type { User } from '../model/people/users.js';
import type { PublicationRequest } from '../model/publishing/publications.js';
import type { App, AppRequest } from '../model/tasks/apps.js';
import type { NodeReport, TaskRequest } from '../model/tasks/requests.js';
import type * as requests from '../model/transfers/requests.js';
import { type Api, apiOver, type Reader } from './api.js';
import { type ClientOptions, Http, type Request, readJson } from './http.js';
import type { Paging } from './parts/common.js';
import { computingMethods } from './parts/computing.js';
import { annotationMethods, metadataMethods, searchMethods, studyMethods } from './parts/metadata.js';
import { auditMethods, peopleMethods, policyMethods, signInMethods } from './parts/people.js';
import { publishingMethods } from './parts/publishing.js';
import { storageMethods } from './parts/storage.js';
import { transferMethods } from './parts/transfers.js';
import { ROUTE_TABLE } from './route-table.js';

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

/** The REST API. Failures are thrown as `WharfError`. */
export class WharfClient {
  #http: Http;
  #signal: AbortSignal | undefined;

  /** Every route, by its operationId. The other methods are shorthands for these. */
  readonly api: Api = apiOver(ROUTE_TABLE, (request, read) => this.#request(request, read));

  /** Users, groups and units, and who has an object. A unit is given as ORGANISATION/UNIT. */
  readonly people = peopleMethods(this.api);
  readonly signIn = signInMethods(this.api);
  readonly metadata = metadataMethods(this.api);
  readonly annotations = annotationMethods(this.api);
  readonly studies = studyMethods(this.api);
  readonly search = searchMethods(this.api);
  readonly audit = auditMethods(this.api);
  /** Resuming transfers, and the other access points. */
  readonly transfers = transferMethods(this.api);
  /** Environments, pipelines, rules and lineage. */
  readonly computing = computingMethods(this.api);
  readonly publishing = publishingMethods(this.api);
  readonly policies = policyMethods(this.api);
  readonly storage = storageMethods(this.api);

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

  me(): Promise<User> {
    return this.api.getMe();
  }

  startIngest(request: requests.IngestRequest = {}, idempotencyKey?: string): Promise<Operation> {
    return this.api.startIngest(request, { idempotencyKey });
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
    const { path, size, sha256, mtime, executable, fixity } = file;
    const headers = { 'content-length': String(size) };
    return this.api.uploadFile(ingest, path, { ...fixity, sha256, mtime, executable }, { headers, body });
  }

  uploadBatch(ingest: string, body: Uint8Array): Promise<Totals> {
    return this.api.uploadBatch(ingest, { body });
  }

  /** Those of the digests whose bytes the ingest's object has already. */
  async storedDigests(ingest: string, sha256: string[]): Promise<Set<string>> {
    return new Set((await this.api.findStoredDigests(ingest, { sha256 })).sha256);
  }

  commitIngest(ingest: string, request: requests.CommitRequest = {}): Promise<Operation> {
    return this.api.commitIngest(ingest, request);
  }

  startDownload(request: requests.DownloadRequest, idempotencyKey?: string): Promise<Operation> {
    return this.api.startDownload(request, { idempotencyKey });
  }

  /** `read` is called again if the connection is lost. */
  readPart<T>(download: string, number: number, read: Reader<T>): Promise<T> {
    return this.api.getDownloadPart(download, number, { read });
  }

  releaseDownload(download: string): Promise<Operation> {
    return this.api.releaseDownload(download);
  }

  startTask(request: TaskRequest, idempotencyKey?: string): Promise<Operation> {
    return this.api.startTask(request, { idempotencyKey });
  }

  reportTask(task: string, report: NodeReport): Promise<Operation> {
    return this.api.reportTask(task, report);
  }

  /** Returns how much of the job's output the server has. */
  async appendLog(task: string, job: string, offset: number, body: Uint8Array): Promise<number> {
    return (await this.api.appendTaskLog(task, { job, offset }, { body })).stored;
  }

  /** Some of a task's log from an offset on; nothing only at its present end. */
  readLog(task: string, offset = 0): Promise<Buffer> {
    return this.api.readTaskLog(task, { offset });
  }

  startPublication(request: PublicationRequest, idempotencyKey?: string): Promise<Operation> {
    return this.api.startPublication(request, { idempotencyKey });
  }

  /** With `wait`, answers once the operation is at rest or that many seconds have passed. */
  getOperation(id: string, wait?: number): Promise<Operation> {
    return this.api.getOperation(id, { wait });
  }

  listOperations(query: Parameters<Api['listOperations']>[0] = {}): Promise<Page<Operation>> {
    return this.api.listOperations(query);
  }

  /** `from` is an earlier phase of a task, to do again. */
  retry(id: string, from?: string): Promise<Operation> {
    return this.api.retryOperation(id, { from });
  }

  cancel(id: string): Promise<Operation> {
    return this.api.cancelOperation(id);
  }

  /** Gives up an unfinished upload, or what a transfer has handed back. It deletes the files in its shared folder. */
  discard(id: string): Promise<Operation> {
    return this.api.discardFiles(id);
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

  listObjects(query: Parameters<Api['listObjects']>[0] = {}): Promise<Page<ObjectSummary>> {
    return this.api.listObjects(query);
  }

  getObject(id: string, choice: TreeChoice = {}): Promise<DigitalObject> {
    return this.api.getObject(id, choice);
  }

  addView(object: string, request: ViewRequest): Promise<Operation> {
    return this.api.addView(object, request);
  }

  removeView(object: string, name: string): Promise<Operation> {
    return this.api.removeView(object, name);
  }

  reopenObject(id: string): Promise<DigitalObject> {
    return this.api.reopenObject(id);
  }

  /** Every page of a tree, all from one version, even if another is added meanwhile. */
  async *listFiles(
    id: string,
    { folder, ...choice }: TreeChoice & { folder?: string } = {},
    limit = 10_000,
  ): AsyncGenerator<TreePage> {
    for (let query: (TreeChoice & Paging) | undefined = choice; query; ) {
      const page: TreePage = await this.api.listFiles(id, { ...query, folder, limit });
      yield page;
      query = page.next ? { version: page.version, view: page.view, cursor: page.next } : undefined;
    }
  }

  /** A file's bytes, or a folder's as a ZIP. `read` is called again if the connection is lost. */
  readFile<T>(id: string, path: string, choice: TreeChoice, read: Reader<T>): Promise<T> {
    return this.api.getContent(id, path, choice, { read });
  }

  addApp(
    { keywords, arguments: fixed, resources, ...app }: AppRequest,
    zip: Uint8Array | Bytes,
  ): ReturnType<Api['addApp']> {
    return this.api.addApp({ ...app, ...resources, keyword: keywords, argument: fixed }, { body: zip });
  }

  listApps(query: Paging & { retired?: boolean } = {}): Promise<Page<App>> {
    return this.api.listApps(query);
  }
}
