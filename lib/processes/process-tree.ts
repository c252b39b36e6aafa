import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../errors.js';

// Finds all processes of a job in Linux's /proc, also those that have left its process group. Elsewhere it finds none.

/** An id alone may be given to another process once this one has ended. */
export interface ProcessIdentity {
  pid: number;
  startedAt: string;
}

function readProc(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    // It has ended, or is another user's.
    return '';
  }
}

function liveProcesses(): (ProcessIdentity & { parent: number })[] {
  const pids = process.platform === 'linux' ? readdirSync('/proc').map(Number).filter(Boolean) : [];
  return pids.flatMap((pid) => {
    const stat = readProc(pid, 'stat');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return stat && fields[0] !== 'Z' ? [{ pid, parent: Number(fields[1]), startedAt: fields[19] ?? '' }] : [];
  });
}

/** Those that have NAME=VALUE in their environment or are `known`, and their descendants. */
export function processesMarked(mark: string, known: ProcessIdentity[] = []): ProcessIdentity[] {
  const all = liveProcesses();
  const isKnown = ({ pid, startedAt }: ProcessIdentity): boolean =>
    known.some((one) => one.pid === pid && one.startedAt === startedAt);
  const found = new Set(all.filter((one) => isKnown(one) || readProc(one.pid, 'environ').split('\0').includes(mark)));
  for (const { pid } of found) for (const child of all) if (child.parent === pid) found.add(child);
  return [...found];
}

export async function killMarked(mark: string, known: ProcessIdentity[]): Promise<void> {
  let found = processesMarked(mark, known);
  // One may have forked just before it was killed, and one that waits for a dead disk never ends.
  for (let round = 0; found.length > 0 && round < 100; round++) {
    for (const { pid } of found) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch (error) {
        if (systemCode(error) !== 'ESRCH' && systemCode(error) !== 'EPERM') throw error;
      }
    }
    await sleep(10);
    found = processesMarked(mark, found);
  }
}
