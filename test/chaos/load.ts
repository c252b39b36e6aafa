import { appendFileSync, existsSync, renameSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { GetObjectCommand } from '@aws-sdk/client-s3';
import { expect, vi } from 'vitest';
import { WharfClient } from '../../client/client.js';
import { fetchDownload } from '../../client/fetch-download.js';
import { Http, onlyOnce, readJson } from '../../client/http.js';
import { scanPaths } from '../../client/scan.js';
import { sendTree } from '../../client/send-tree.js';
import { Bucket, keysOf, s3Of } from '../s3/support.js';
import { describeTree, digest, makeTree } from '../support/fixtures.js';
import { canSandbox } from '../support/sandbox.js';
import { newFolder } from '../support/stack.js';
import { Promised } from './ledger.js';
import { Random } from './random.js';

const MIB = 1024 * 1024;
/** A job that takes longer counts as stuck. */
const JOB_MS = 8 * 60_000;

export const COLLEAGUE = 'colleague';

/** It copies its input, and notes in a file that it has started. */
export const APP = 'echo "$2" >> "$1"; sleep 0.5; cp -R "$INPUT_DIR"/. "$OUTPUT_DIR"';

/** The same for an item, which is a folder. */
export const ITEM_APP = 'echo "$2_$(ls "$INPUT_DIR")" >> "$1"; sleep 0.2; cp -R "$INPUT_DIR"/*/. "$OUTPUT_DIR"';

export const CONTAINED_APP = {
  yaml: 'contained: true\nparameters: { word: {} }',
  script: 'echo "$WHARF_PARAM_WORD"; sleep 0.5; cp -R "$INPUT_DIR"/. "$OUTPUT_DIR"',
};

/** How many of each job are in a deck. */
const DECK = {
  depositFew: 4,
  depositMany: 1,
  depositLarge: 1,
  depositThroughFolder: 2,
  addVersion: 2,
  addVersionsAtOnce: 2,
  sync: 1,
  renameAndRevert: 1,
  erase: 2,
  download: 2,
  readThroughS3: 1,
  runTask: canSandbox ? 2 : 3,
  ...(canSandbox && { runInSandbox: 1 }),
  runPipeline: 2,
  publish: 2,
  edit: 3,
  share: 3,
  remove: 2,
  verify: 2,
};

export const JOBS = Object.keys(DECK);

function digestsOf(files) {
  return Object.fromEntries(files.filter(({ sha256 }) => sha256).map(({ path, sha256 }) => [path, sha256]));
}

function digestsOfBytes(files) {
  return Object.fromEntries(Object.entries(files).map(([path, bytes]) => [path, digest(bytes)]));
}

/** Tries again where an S3 client would, after a lost connection or a 503, but for longer. Any other refusal is a fault. */
async function despiteOutages(request) {
  const isOutage = ({ code, name }) => /^(ECONNREFUSED|ECONNRESET|EPIPE)$/.test(code) || name === 'ServiceUnavailable';
  const attempt = () =>
    request().then(
      (result) => ({ result }),
      (error) => (isOutage(error) ? Promise.reject(error) : { error }),
    );
  const { result, error } = await vi.waitFor(attempt, { timeout: JOB_MS, interval: 500 });
  if (error) throw error;
  return result;
}

/** Moves a file into a folder that is held open, wherever that lies by now. False if the folder has gone. */
function moveInto({ fd }, name, bytes) {
  const source = join(makeTree({ [name]: bytes }), name);
  try {
    renameSync(source, `/proc/self/fd/${fd}/${name}`);
    return true;
  } catch (error) {
    expect(error.code).toBe('ENOENT');
    return false;
  }
}

/** Someone who does one job after another on objects of their own, and tries nothing again that the client does not. */
export class Depositor {
  #objects = [];
  #deck = [];

  constructor({ stack, ledger, app, itemApp, containedApp, startsFile, seed, key }, number) {
    const options = { ...stack.credentials, patienceMs: JOB_MS };
    Object.assign(this, {
      ledger,
      app,
      itemApp,
      containedApp,
      startsFile,
      s3: s3Of(stack, key),
      number,
      random: new Random(seed, 'depositor', number),
    });
    [this.patientClient, this.http] = [new WharfClient(options), new Http(options)];
  }

  /** A client is patient only with a server that has answered once. */
  async connect() {
    await Promise.all([this.patientClient.me(), this.http.request({ path: '/me' }, readJson)]);
  }

  async workUntil(signal) {
    while (!signal.aborted) {
      if (this.#deck.length === 0) this.#deck = this.random.shuffled(JOBS.flatMap((job) => Array(DECK[job]).fill(job)));
      const job = this.#objects.length < 2 ? 'depositFew' : this.#deck.pop();
      const deadline = new AbortController();
      const timer = setTimeout(() => deadline.abort(new Error('It is stuck.')), JOB_MS);
      this.client = this.patientClient.withSignal(deadline.signal);
      try {
        await this[job](this.random.pick(this.#objects));
        this.ledger.count(job);
      } catch (error) {
        this.ledger.failures.push(`${job} at ${new Date().toISOString()} (${error.operation?.id}): ${error.stack}`);
        return;
      } finally {
        clearTimeout(timer);
      }
    }
  }

  #newTitle() {
    return `Measurement ${this.random.bytes(6).toString('hex')}`;
  }

  /** The paths recur, so that versions replace files as well as add them. */
  #files(count, least, most) {
    const file = () => [
      `part-${this.random.between(1, 3)}/${this.random.between(1, 3 * count)}.bin`,
      this.random.bytes(this.random.between(least, most)),
    ];
    return Object.fromEntries(Array.from({ length: count }, file));
  }

  #started(operation) {
    this.ledger.operations.push(operation.id);
    return operation;
  }

  #finish(operation) {
    return this.client.finish(this.#started(operation).id);
  }

  #keep({ object, version }, title, tree) {
    const promised = new Promised(object, title);
    promised.addVersion(version, tree);
    this.ledger.objects.push(promised);
    this.#objects.push(promised);
  }

  async #ingest(request, files) {
    const folder = makeTree(files);
    const ingest = this.#started(await this.client.startIngest(request));
    await sendTree(this.client, ingest, await scanPaths([folder]));
    await rm(folder, { recursive: true });
    return [await this.client.finish(ingest.id), digestsOfBytes(files)];
  }

  async #deposit(files) {
    const title = this.#newTitle();
    const [ingest, tree] = await this.#ingest({ title }, files);
    this.#keep(ingest, title, tree);
  }

  depositFew() {
    return this.#deposit(this.#files(this.random.between(1, 8), 0, 20_000));
  }

  depositMany() {
    return this.#deposit(this.#files(this.random.between(50, 300), 0, 2000));
  }

  /** On both sides of the size from which an upload is resumable. */
  depositLarge() {
    return this.#deposit(this.#files(1, 20 * MIB, 44 * MIB));
  }

  /** A writer adds a file once the folder has been read. That one, and no other, has to be handed back. */
  async depositThroughFolder() {
    const [title, files, late] = [this.#newTitle(), this.#files(20, 1, 2000), this.random.bytes(100)];
    const { id, accessPoints } = this.#started(await this.client.startIngest({ title, sharedFolder: true }));
    const folder = makeTree(files, accessPoints.sharedFolder);
    const held = await open(folder);
    await this.client.commitIngest(id);
    const isRead = async () => ['ARCHIVE', 'CLEANUP'].includes((await this.client.getOperation(id)).phase);
    await vi.waitUntil(isRead, { timeout: JOB_MS });
    const hasArrived = moveInto(held, 'late', late);
    await held.close();
    const ingest = await this.client.finish(id);
    this.#keep(ingest, title, digestsOfBytes(files));
    expect(ingest.handedBack?.paths).toEqual(hasArrived ? ['late'] : undefined);
    expect(existsSync(folder) && digestsOf(describeTree(folder))).toEqual(hasArrived && { late: digest(late) });
    await this.client.discard(id);
  }

  async addVersion(object) {
    const [{ version }, tree] = await this.#ingest({ object: object.id }, this.#files(3, 1, 20_000));
    object.addVersion(version, tree);
  }

  addVersionsAtOnce(object) {
    return Promise.all([1, 2, 3].map(() => this.addVersion(object)));
  }

  async sync(object) {
    const [{ version }, tree] = await this.#ingest({ object: object.id, sync: true }, this.#files(5, 100, 20_000));
    object.addTree(version, tree);
  }

  async #rename(object, from, to) {
    const { version } = await this.#finish(await this.client.api.editTree(object.id, { move: [{ from, to }] }));
    const { [from]: moved, ...others } = object.treeAt();
    object.addTree(version, { ...others, [to]: moved });
  }

  async renameAndRevert(object) {
    const before = object.head;
    await this.#rename(object, this.random.pick(Object.keys(object.treeAt())), this.random.bytes(8).toString('hex'));
    const { version } = await this.#finish(await this.client.api.revertObject(object.id, { version: before }));
    object.addTree(version, object.treeAt(before));
  }

  /** A file is deposited, renamed, and erased under both names. */
  async erase(object) {
    const [from, to] = [1, 2].map(() => this.random.bytes(8).toString('hex'));
    const [{ version }, tree] = await this.#ingest({ object: object.id }, { [from]: this.random.bytes(1000) });
    object.addVersion(version, tree);
    await this.#rename(object, from, to);
    const { id } = await this.#finish(
      await this.client.api.startErasure(object.id, { paths: [to], reason: 'Asked for' }),
    );
    // It rests while a replica or a clean-up is behind, as either may be after a kill.
    await vi.waitUntil(async () => (await this.client.finish(id)).done, { timeout: JOB_MS });
    object.erase([from, to]);
  }

  async download(object) {
    const [version, folder] = [this.random.between(1, object.head), newFolder()];
    const { id } = this.#started(await this.client.startDownload({ object: object.id, version }));
    await fetchDownload(this.client, id, folder);
    expect(digestsOf(describeTree(folder))).toEqual(object.treeAt(version));
    await rm(folder, { recursive: true });
  }

  async readThroughS3(object) {
    const version = this.random.between(1, object.head);
    const [root, found] = [`${object.id}@${version}/`, {}];
    const read = async (Key) => (await this.s3.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToByteArray();
    for (const key of await despiteOutages(() => keysOf(this.s3, root)))
      found[key.slice(root.length)] = digest(await despiteOutages(() => read(key)));
    expect(found).toEqual(object.treeAt(version));
  }

  async runTask(input) {
    const [title, word] = [this.#newTitle(), this.random.bytes(8).toString('hex')];
    this.ledger.runs.push(word);
    const request = { app: this.app, inputs: [input.id], arguments: [word], title };
    this.#keep(await this.#finish(await this.client.startTask(request)), title, input.treeAt());
  }

  async runInSandbox(input) {
    const [title, word] = [this.#newTitle(), this.random.bytes(8).toString('hex')];
    this.ledger.runs.push(word);
    const request = { app: this.containedApp, inputs: [input.id], settings: { word }, title };
    const task = await this.#finish(await this.client.startTask(request));
    // It can write its word only to its log.
    appendFileSync(this.startsFile, await this.client.readLog(task.id, 0));
    this.#keep(task, title, input.treeAt());
  }

  /** It runs for each of some folders, and then again after one has changed, which alone may run twice. */
  async runPipeline() {
    const [word, titles] = [this.random.bytes(8).toString('hex'), [1, 2].map(() => this.#newTitle())];
    const items = Array.from({ length: 8 }, (_, number) => `item${number}`);
    const filesOf = (some) => Object.fromEntries(some.map((item) => [`${item}/data`, this.random.bytes(500)]));
    await this.#deposit(filesOf(items));
    const input = this.#objects.at(-1);
    const each = { app: this.itemApp, each: 'item*/', arguments: [word], title: titles[0] };
    const all = { app: this.app, after: 'each', arguments: [word], title: titles[1] };
    for (const running of [items, [this.random.pick(items)]]) {
      if (running !== items) {
        const [{ version }, tree] = await this.#ingest({ object: input.id }, filesOf(running));
        input.addVersion(version, tree);
      }
      this.ledger.runs.push(word, ...running.map((item) => `${word}_${item}`));
      const { steps } = await this.#finish(
        await this.client.computing.startPipeline({ pipeline: { steps: { each, all } }, inputs: [input.id] }),
      );
      this.#keep(this.#started(steps[0].task), titles[0], input.treeAt());
      // Its folders' attributes are a revision. No other job gets it, since the ledger does not follow those.
      this.#objects.pop().revision = 1;
      this.#keep(this.#started(steps[1].task), titles[1], input.treeAt());
    }
  }

  /** Freezing makes a version if there are edits since the last, and the first licence is one. */
  async publish(object) {
    if (object.snapshots.length > 0) await this.addVersion(object);
    else await this.#revise(object, { license: 'CC0-1.0' });
    const { pid, snapshot, version } = await this.#finish(await this.client.startPublication({ object: object.id }));
    if (version > object.head) object.addVersion(version, {});
    object.snapshots.push({ number: snapshot, pid, version });
    await this.client.reopenObject(object.id);
  }

  async #revise(object, change) {
    await this.client.metadata.edit(object.id, change);
    object.revision += 1;
  }

  async edit(object) {
    object.title = this.#newTitle();
    await this.#revise(object, { title: object.title });
  }

  async share(object) {
    const role = this.random.pick([null, 'GUEST', 'MEMBER'].filter((other) => other !== object.role));
    const [{ people }, holder] = [this.client, { user: COLLEAGUE }];
    await (role ? people.share(object.id, holder, role) : people.unshare(object.id, holder));
    Object.assign(object, { role, sharings: object.sharings + 1 });
  }

  async remove() {
    const unpublished = () => this.#objects.filter(({ snapshots }) => snapshots.length === 0);
    if (unpublished().length === 0) await this.depositFew();
    const object = this.random.pick(unpublished());
    // The purge can come between a lost answer and the repetition. The checks ask for its record.
    await this.client.people.deleteObject(object.id).catch((error) => expect(error.code).toBe('not-found'));
    object.isDeleted = true;
    this.#objects.splice(this.#objects.indexOf(object), 1);
  }

  async verify(object) {
    const request = { method: 'POST', path: '/verifications', json: { object: object.id }, headers: onlyOnce() };
    const { problems } = await this.#finish(await this.http.request(request, readJson));
    expect(problems).toEqual([]);
  }
}
