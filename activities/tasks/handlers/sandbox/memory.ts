import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newId } from '../../../../lib/ids.js';
import { readKernelFile } from '../../../../lib/processes/kernel-files.js';
import type { JobRef } from '../handler.js';

// A sandbox's memory is limited by a control group where the node may make one below its own, and else is watched.

/** In the job's folder. `kills` is what the control group had counted when the job's shell removed it. */
export const MEMORY_FILES = { limit: 'memory.json', kills: 'memory-kills', sandbox: 'sandbox.json' } as const;

interface MemoryLimit {
  bytes: number;
  group?: string;
}

function ownGroup(): string | undefined {
  const groups = readKernelFile('/proc/self/cgroup');
  const first = /^\d+:memory:(.*)$/m.exec(groups)?.[1];
  const second = /^0::(.*)$/m.exec(groups)?.[1];
  return first ? join('/sys/fs/cgroup/memory', first) : second && join('/sys/fs/cgroup', second);
}

function removeGroup(group: string): void {
  try {
    rmdirSync(group);
  } catch {
    // The job's shell has removed it.
  }
}

/** Undefined where the node may not. */
function makeGroup(name: string, bytes: number): string | undefined {
  const parent = ownGroup();
  if (!parent) return undefined;
  const group = join(parent, name);
  const set = (file: string, value: number): void => writeFileSync(join(group, file), `${value}`, { flag: 'r+' });
  const has = (file: string): boolean => existsSync(join(group, file));
  try {
    mkdirSync(group);
    set(has('memory.max') ? 'memory.max' : 'memory.limit_in_bytes', bytes);
    if (has('memory.swap.max')) set('memory.swap.max', 0);
    if (has('memory.memsw.limit_in_bytes')) set('memory.memsw.limit_in_bytes', bytes);
    return group;
  } catch {
    removeGroup(group);
    return undefined;
  }
}

export function canMakeGroups(): boolean {
  const group = makeGroup(`wharf-probe-${newId(6)}`, 2 ** 30);
  if (group) removeGroup(group);
  return group !== undefined;
}

/** Returns the control group that the job is to join, if there is one. */
export function limitMemory({ name, folder }: JobRef, bytes: number): string | undefined {
  const limit: MemoryLimit = { bytes, group: makeGroup(name, bytes) };
  writeFileSync(join(folder, MEMORY_FILES.limit), JSON.stringify(limit));
  return limit.group;
}

function limitOf({ folder }: JobRef): MemoryLimit | undefined {
  const file = join(folder, MEMORY_FILES.limit);
  const text = existsSync(file) && readFileSync(file, 'utf8');
  return text ? JSON.parse(text) : undefined;
}

function bytesIn(text: string, fields: RegExp): number {
  return [...text.matchAll(fields)].reduce((sum, [, kib]) => sum + Number(kib) * 1024, 0);
}

/** The sandbox's own /proc lists just its processes. */
function usesMoreThan({ folder }: JobRef, bytes: number): boolean {
  const first = /"child-pid": (\d+)/.exec(readKernelFile(join(folder, MEMORY_FILES.sandbox)))?.[1];
  const proc = `/proc/${first}/root/proc`;
  let processes: string[];
  try {
    // Until the sandbox is set up, its root is the machine's.
    if (!existsSync(`/proc/${first}/root/wharf/data_in`)) return false;
    processes = readdirSync(proc).filter(Number);
  } catch {
    return false;
  }
  const resident = (pid: string): number =>
    bytesIn(readKernelFile(`${proc}/${pid}/status`), /^(?:RssAnon|RssShmem|VmSwap):\s+(\d+)/gm);
  // Slow to read, but counts only once what forked workers share.
  const share = (pid: string): number =>
    bytesIn(readKernelFile(`${proc}/${pid}/smaps_rollup`), /^(?:Pss_Anon|Pss_Shmem|SwapPss):\s+(\d+)/gm) ||
    resident(pid);
  return [resident, share].every((measure) => processes.reduce((sum, pid) => sum + measure(pid), 0) > bytes);
}

export function isOutOfMemory(job: JobRef, isRunning: boolean): boolean {
  const limit = limitOf(job);
  if (!limit?.group) return limit !== undefined && isRunning && usesMoreThan(job, limit.bytes);
  const counts = [
    `${limit.group}/memory.events`,
    `${limit.group}/memory.oom_control`,
    join(job.folder, MEMORY_FILES.kills),
  ];
  return counts.some((file) => /^oom_kill [1-9]/m.test(readKernelFile(file)));
}

export function releaseMemory(job: JobRef): void {
  const group = limitOf(job)?.group;
  if (group) removeGroup(group);
}
