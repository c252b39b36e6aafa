import { chmod, lstat, mkdir, readdir, rename, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { exists, removeTree, syncPath, unlessMissing } from '../../../lib/files/files.js';
import { newId } from '../../../lib/ids.js';
import { isKind, type OperationRow } from '../../operations/operations.js';
import type { Settings } from '../../settings/settings.js';
import type { TransferServices } from '../services.js';
import { totalsIfQuiet } from './recent-change.js';

/** The server's user and group may write. The operator puts whoever moves the bytes in that group. */
export const GROUP_WRITABLE = 0o2770;

/** Makes a folder with exactly this mode, whatever the umask. One that is there stays as the operator has set it. */
export async function makeFolderWithMode(folder: string, mode: number): Promise<void> {
  if (await mkdir(folder, { recursive: true })) await chmod(folder, mode);
}

/** Each entry keeps its path. Where that is taken, it gets a suffix, so that neither is lost. */
async function mergeInto(target: Buffer, source: Buffer): Promise<void> {
  for (const name of await readdir(source, 'buffer')) {
    const within = (folder: Buffer): Buffer => Buffer.concat([folder, Buffer.from('/'), name]);
    const [from, to] = [within(source), within(target)];
    const present = await unlessMissing(lstat(to));
    if (present?.isDirectory() && (await lstat(from)).isDirectory()) await mergeInto(to, from);
    else await rename(from, present ? Buffer.concat([to, Buffer.from(`.committed-${newId(6)}`)]) : to);
  }
  await rmdir(source);
}

/** An operation's folder below WHARF_SHARED_FOLDER. */
export class SharedFolder {
  /** WHARF_SHARED_FOLDER itself. */
  readonly place: string;
  readonly exposed: string;
  /** Out of others' reach: an upload after its commit, or a download that is being written. */
  readonly sealed: string;

  constructor({ sharedFolder }: Settings, operationId: string) {
    if (!sharedFolder) throw new WharfError('unavailable', 'WHARF_SHARED_FOLDER is not set for all of the server.');
    this.place = sharedFolder;
    this.exposed = join(sharedFolder, operationId);
    this.sealed = join(sharedFolder, '.sealed', operationId);
  }

  /** The root cannot be listed, so a folder is found only by its id, which cannot be guessed. */
  async prepare(): Promise<void> {
    await makeFolderWithMode(this.place, 0o2711);
    await makeFolderWithMode(dirname(this.sealed), 0o2700);
  }

  async open(): Promise<void> {
    await this.prepare();
    if (!(await exists(this.sealed))) await makeFolderWithMode(this.exposed, GROUP_WRITABLE);
  }

  async wasWrittenWithin(ms: number, signal?: AbortSignal): Promise<boolean> {
    return !(await totalsIfQuiet(this.exposed, Date.now() - ms, signal));
  }

  /** What is written to the old path afterwards is not part of the deposit. */
  async seal(): Promise<void> {
    if (await exists(this.sealed)) return;
    await unlessMissing(rename(this.exposed, this.sealed));
    await unlessMissing(syncPath(dirname(this.sealed)));
  }

  /** Puts a folder at the operation's address, or what it holds. */
  async expose(source = this.sealed): Promise<void> {
    await unlessMissing(rename(source, this.exposed)).catch((error) =>
      // A writer has made the old path anew.
      systemCode(error) === 'ENOTEMPTY'
        ? mergeInto(Buffer.from(this.exposed), Buffer.from(source))
        : Promise.reject(error),
    );
  }

  /** Only where a user's files are discarded or have expired. */
  async remove(): Promise<void> {
    await this.seal().catch(() => undefined);
    for (const folder of [this.exposed, this.sealed]) await removeTree(folder);
  }
}

/** Gives an ingest its folder, if it has asked for one and may start. */
export async function openSharedFolder({ settings }: TransferServices, row: OperationRow): Promise<void> {
  const isOpen = !row.done && !row.transferred && !row.waitingFor;
  if (isOpen && isKind(row, 'ingest') && row.plan.sharedFolder) await new SharedFolder(settings, row.id).open();
}
