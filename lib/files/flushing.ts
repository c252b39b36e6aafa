import { readFile } from 'node:fs/promises';
import { fallIn, tracked } from '../async/progress.js';

async function unwrittenKiB(): Promise<number> {
  const amounts = (await readFile('/proc/meminfo', 'utf8')).matchAll(/^(?:Dirty|Writeback):\s*(\d+)/gm);
  return [...amounts].reduce((sum, [, amount]) => sum + Number(amount), 0);
}

/** A sync is silent for as long as it takes. Linux tells how much it has left to write, and elsewhere it is trusted. */
export function flushing<T>(sync: Promise<T>): Promise<T> {
  return tracked(sync, process.platform === 'linux' ? fallIn(unwrittenKiB) : undefined);
}
