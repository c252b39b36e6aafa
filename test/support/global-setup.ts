import { mkdtempSync, readFileSync, statfsSync } from 'node:fs';
import { freemem, tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeTree } from '../../lib/files/files.js';
import { stopSharedStacks } from './shared-stack.js';

const MEMORY = '/dev/shm';
const ROOM = 8 * 2 ** 30;

/** On a disk, each stack's syncs wait for the others' writes too. */
function hasRoomInMemory() {
  const mount = readFileSync('/proc/mounts', 'utf8')
    .split('\n')
    .findLast((line) => line.includes(` ${MEMORY} `));
  if (!mount || mount.includes('noexec')) return false;
  const { bavail, bsize } = statfsSync(MEMORY);
  return Math.min(bavail * bsize, freemem()) > ROOM;
}

export default function setup() {
  const isInMemory = !process.env.TMPDIR && hasRoomInMemory();
  const scratch = mkdtempSync(join(isInMemory ? MEMORY : tmpdir(), 'wharf-test-'));
  process.env.WHARF_TEST_SCRATCH = scratch;
  return async () => {
    stopSharedStacks();
    await removeTree(scratch);
  };
}
