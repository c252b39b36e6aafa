import { spawnSync } from 'node:child_process';
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { need } from './outside.js';
import { newFolder } from './stack.js';

// Small tmpfs disks, in a mount namespace that ends with the stack.

export const MIB = 1024 * 1024;
const UNSHARE = ['unshare', '--mount', ...(process.getuid() === 0 ? [] : ['--map-root-user'])];

export function mounting(home, disks, options) {
  const script = `for disk in ${disks.join(' ')}; do mkdir -p "$0/$disk" && mount -t tmpfs -o ${options} tmpfs "$0/$disk" || exit; done; exec "$@"`;
  return [...UNSHARE, 'sh', '-c', script, home];
}

const [program, ...args] = mounting(newFolder(), ['.'], 'size=1m');
export const canMount = spawnSync(program, [...args, 'true']).status === 0;

export const needSmallDisks = (context) => need(context, canMount, 'the right to mount a tmpfs in a namespace');

/** `disks` are folders of the home. */
export function upOnSmallDisks(stack, disks, options, settings) {
  return stack.up(settings, [...mounting(stack.home, disks, options), ...stack.program, 'up']);
}

export const inside = (stack, disk) => join(`/proc/${stack.process.pid}/root`, stack.home, disk);

/** Fills a disk until only some MiB are left. Returns what empties it again. */
export function fillDisk(folder, leaveMib) {
  const { bavail, bsize } = statfsSync(folder);
  try {
    writeFileSync(join(folder, 'filler'), Buffer.alloc(bavail * bsize - leaveMib * MIB));
  } catch (error) {
    // The server has taken some of the room meanwhile.
    if (error.code !== 'ENOSPC' || leaveMib > 0) throw error;
  }
  return () => rmSync(join(folder, 'filler'));
}
