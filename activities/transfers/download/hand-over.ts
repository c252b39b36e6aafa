import { constants } from 'node:fs';
import { copyFile, mkdir, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { TreeWriter } from '../../../client/tree-writer.js';
import { checkStillReadable } from '../../../core/objects/files/file-access.js';
import { type Download, updateOperation, withOutcome } from '../../../core/operations/operations.js';
import { readerOf } from '../../../core/people/users.js';
import { nameOfDownload } from '../../../core/transfers/download/outgoing.js';
import { openPart } from '../../../core/transfers/download/parts.js';
import { DropFolder } from '../../../core/transfers/folders/drop-folder.js';
import { GROUP_WRITABLE, makeFolderWithMode, SharedFolder } from '../../../core/transfers/folders/shared-folder.js';
import type { TransferServices } from '../../../core/transfers/services.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { changeIn, tracked } from '../../../lib/async/progress.js';
import { toWharfError } from '../../../lib/errors.js';
import { changeGroup, changeModes, exists, syncFileSystem, syncPath } from '../../../lib/files/files.js';
import { newId } from '../../../lib/ids.js';
import { isPacked } from '../../../lib/packages/formats.js';

/** Writes a staged download out in a new folder. Returns the path of the tree or package. */
async function unfold(
  services: TransferServices,
  download: Download,
  parts: number,
  folder: string,
  signal: AbortSignal,
): Promise<string> {
  const area = new StagingArea(services.home, download.id);
  const { format } = download.plan;
  const target = join(folder, newId());
  await mkdir(folder, { recursive: true });
  if (isPacked(format)) {
    const isGrowing = changeIn(async () => (await stat(target)).size);
    await tracked(copyFile(area.file(1), target, constants.COPYFILE_FICLONE), isGrowing);
  } else {
    const writer = new TreeWriter(target, false);
    for (let number = 1; number <= parts; number++) {
      const { read } = await openPart(services, download, number);
      await writer.writeBatch(read(), () => signal.throwIfAborted());
    }
    writer.finish();
  }
  await changeModes(target, 'g+rwX');
  await syncFileSystem(target);
  return target;
}

/** Makes a staged download appear, whole or not at all, in the shared folder or a group's outgoing/ folder. */
export async function handOver(
  services: TransferServices,
  download: Download,
  parts: number,
  signal: AbortSignal,
): Promise<void> {
  const { catalog, settings } = services;
  const { id, plan } = download;
  const extension = isPacked(plan.format) ? `.${plan.format}` : '';
  async function place(scratch: string, target: string): Promise<void> {
    if (await exists(target)) return;
    const unfolded = await unfold(services, download, parts, scratch, signal).catch((error) => {
      throw toWharfError(error.cause ?? error).code === 'disk-full' ? (error.cause ?? error) : error;
    });
    // The copy may have taken hours.
    await checkStillReadable(catalog, await readerOf(catalog, download), plan);
    // It was built in a folder of the server's own, and is for those who have the one that it goes to.
    const [built, { gid }] = await Promise.all([stat(unfolded), stat(dirname(target))]);
    if (built.gid !== gid) await changeGroup(unfolded, gid);
    await rename(unfolded, target);
  }
  if (!plan.deliverTo) {
    const shared = new SharedFolder(settings, id);
    await shared.prepare();
    if (extension) await makeFolderWithMode(shared.exposed, GROUP_WRITABLE);
    return place(shared.sealed, extension ? join(shared.exposed, plan.object + extension) : shared.exposed);
  }
  const folder = new DropFolder(services, plan.deliverTo);
  const name = `${nameOfDownload({ ...plan, folder: undefined })}-${id}${extension}`;
  await folder.create();
  await place(folder.path('.work', id), folder.path('outgoing', name));
  await syncPath(folder.path('outgoing'));
  await updateOperation(catalog, id, {
    transferred: true,
    outcome: withOutcome({ delivered: `${plan.deliverTo}/outgoing/${name}` }),
  });
}
