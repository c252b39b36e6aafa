import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../errors.js';
import { readKernelFile } from './kernel-files.js';

// Finds all processes of a job in Linux's /proc, also those that have left its process group. Elsewhere it finds none.

/** An id alone may be given to another process once this one has ended. */
export interface ProcessIdentity {
  pid: number;
  startedAt: string;
}

function readProc(pid: number | 'sys', name: string): string {
  return readKernelFile(`/proc/${pid}/${name}`);
}

/** A job's first process. */
export interface Origin {
  pid: number;
  /** What `performance.now()` gave before its start. */
  time: number;
}

/** More threads than a core can start. */
const IDS_PER_CORE_AND_MS = 30;
let machine: { ids: number; cores: number } | undefined;

/** Ids are given out in a circle, so a young job's processes have those just after its first. Reading all is slow. */
function mayDescendFrom(origin: Origin | undefined): (pid: number) => boolean {
  machine ??= { ids: Number(readProc('sys', 'kernel/pid_max')), cores: cpus().length };
  const { ids, cores } = machine;
  if (!origin || !ids || !cores) return () => true;
  const reach = (performance.now() - origin.time + 1) * IDS_PER_CORE_AND_MS * cores;
  return (pid) => (pid - origin.pid + ids) % ids <= reach;
}

function liveProcesses(origin?: Origin): (ProcessIdentity & { parent: number })[] {
  if (process.platform !== 'linux') return [];
  return readdirSync('/proc')
    .map(Number)
    .filter(Boolean)
    .filter(mayDescendFrom(origin))
    .flatMap((pid) => {
      const stat = readProc(pid, 'stat');
      const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      return stat && fields[0] !== 'Z' ? [{ pid, parent: Number(fields[1]), startedAt: fields[19] ?? '' }] : [];
    });
}

/** Those that have NAME=VALUE in their environment or are `known`, and their descendants. */
export function processesMarked(mark: string, known: ProcessIdentity[] = [], origin?: Origin): ProcessIdentity[] {
  const all = liveProcesses(origin);
  const isKnown = ({ pid, startedAt }: ProcessIdentity): boolean =>
    known.some((one) => one.pid === pid && one.startedAt === startedAt);
  const found = new Set(all.filter((one) => isKnown(one) || readProc(one.pid, 'environ').split('\0').includes(mark)));
  for (const { pid } of found) for (const child of all) if (child.parent === pid) found.add(child);
  return [...found];
}

export async function killMarked(mark: string, known: ProcessIdentity[], origin?: Origin): Promise<void> {
  let found = processesMarked(mark, known, origin);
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
    found = processesMarked(mark, found, origin);
  }
}
