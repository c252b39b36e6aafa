// On a full disk PostgreSQL can record nothing, not even that a right is taken away. So some room is held in a file, and
// given back when the disk has filled.

import { execFile } from 'node:child_process';
import { stat, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { roomAt } from '../../core/monitoring/figures.js';
import type { Home } from '../../core/settings/home.js';
import { unlessMissing } from '../../lib/files/files.js';
import { say } from '../output.js';

const run = promisify(execFile);

const MIB = 1024 * 1024;
const USUAL_SIZE = 256 * MIB;
/** PostgreSQL stops if it cannot make the next file of its log, which has 16 MiB. */
const LEAST_ROOM = 20 * MIB;
const SLICE = 32 * MIB;
const INTERVAL_MS = 1000;
const PAUSE_AFTER_FAULT_MS = 60_000;

/** Returns the room that was free. */
async function adjust(home: Home, freeBefore = 0): Promise<number> {
  const file = join(home.run, 'ballast');
  const { free, total } = await roomAt(home.run);
  const size = (await unlessMissing(stat(file)))?.size ?? 0;
  const wanted = Math.min(USUAL_SIZE, Math.floor(total / 10));
  // An upload that is still filling the disk would take the slice too. It fails first.
  const isStillFilling = free > MIB && free < freeBefore - MIB;
  if (size > 0 && free < LEAST_ROOM && !isStillFilling) {
    await truncate(file, Math.max(0, size - SLICE));
    say(`The disk of ${home.root} is full. Some room that was held back is freed for the catalog. Make more soon.`);
  } else if (size < wanted && free > 2 * (wanted + LEAST_ROOM)) await run('fallocate', ['--length', `${wanted}`, file]);
  return free;
}

/** Runs until `stopping` aborts. The server works without it, as where `fallocate` is missing. */
export async function reserveSpace(home: Home, stopping: AbortSignal): Promise<void> {
  let free: number | undefined;
  while (!stopping.aborted) {
    free = await adjust(home, free).catch(() => undefined);
    await sleep(free === undefined ? PAUSE_AFTER_FAULT_MS : INTERVAL_MS, undefined, { signal: stopping }).catch(
      () => {},
    );
  }
}
