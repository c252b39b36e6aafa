import { statfs } from 'node:fs/promises';
import { WharfError } from '../../lib/errors.js';
import { unlessMissing } from '../../lib/files/files.js';
import { formatBytes } from '../../lib/quantities.js';
import type { Wait } from '../../model/operations/waiting.js';
import { type NewOperation, NO_PROGRESS } from '../operations/operations.js';
import type { TransferServices } from './services.js';

// The gate: work that needs more room than the staging disk has is held back, rather than started and failed.

const USUAL_RESERVE = 256 * 1024 * 1024;

/** `free` is what lies beyond the reserve, and below zero once that is used. */
export async function stagingRoom({ home, settings }: TransferServices): Promise<{ free: number; total: number }> {
  const { bsize, bavail, blocks } = (await unlessMissing(statfs(home.staging))) ?? (await statfs(home.root));
  const total = blocks * bsize;
  return { free: bavail * bsize - (settings.stagingReserve ?? Math.min(USUAL_RESERVE, total / 20)), total };
}

/** Undefined for what stages nothing. Most of what is added to an object may be there already, and is not sent. */
export function roomNeededBy(operation: Pick<NewOperation, 'kind' | 'plan' | 'progress'>): number | undefined {
  const { kind, plan, progress = NO_PROGRESS } = operation;
  if (kind !== 'ingest' && kind !== 'download') return undefined;
  if (kind === 'download') return progress.bytesTotal;
  return 'isNew' in plan && plan.isNew ? Math.max(0, progress.bytesTotal - progress.bytes) : 0;
}

/** What an operation has to wait for, if anything. */
export async function lackOfRoom(services: TransferServices, needed: number | undefined): Promise<Wait | null> {
  if (needed === undefined) return null;
  const { free, total } = await stagingRoom(services);
  if (needed > total) {
    const sizes = `This needs ${formatBytes(needed)}, and the server's whole staging disk has ${formatBytes(total)}.`;
    throw new WharfError('limit-exceeded', `${sizes} Transfer it in parts, or ask for a larger disk.`);
  }
  return needed <= free ? null : { code: 'room', bytes: needed };
}
