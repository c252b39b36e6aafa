import { statfs } from 'node:fs/promises';
import type { Overflow } from '../handlers/handler.js';
import type { Job } from '../job.js';
import { reserveOf } from './reserve.js';
import { measureWritten, type Written } from './written.js';

// Besides any limit, this rule keeps a disk from filling: once its room is down to a reserve, no job may add more than it
// leaves. So the one that writes fastest is ended first, and one that is large but idle is not, and nodes that share a
// disk need not know of each other. The disk's room is cheap to ask for, and tells when a job's files are worth counting.

/** A job that has added less of the reserve than this is not why the disk has filled. */
const BLAMELESS_SHARE = 1 / 16;
/** More than a job can write. */
const MOST_A_MS = { bytes: 4 * 1024 ** 2, files: 200 };
const COUNT_EVERY_MS = 1000;
/** Unless the disk is filling, the node rests this many times as long as a count has taken. */
const REST_AFTER_COUNT = 30;
/** A job that is older was started by another process, which knew what it had written. */
const YOUNG_MS = 2000;

/** A disk's room in bytes, or in files. */
interface Room {
  unit: 'bytes' | 'files';
  free: number;
  reserve: number;
}

/** The last count at which there was room enough, or more than before. */
interface Baseline {
  free: number;
  written: number;
}

async function roomsAt(folders: string[]): Promise<Room[]> {
  const disks = await Promise.all(folders.map((folder) => statfs(folder).catch(() => undefined)));
  // A disk that does not say, as some do not for files, has no reserve.
  const room = (unit: Room['unit'], free = 0, total = 0): Room =>
    total > 0 ? { unit, free, reserve: reserveOf(unit, total) } : { unit, free: Number.MAX_SAFE_INTEGER, reserve: 0 };
  return disks.flatMap((disk) => [
    room('bytes', disk && disk.bavail * disk.bsize, disk && disk.blocks * disk.bsize),
    room('files', disk?.ffree, disk?.files),
  ]);
}

/** A size at which one file has taken most of the reserve, well after its job should have been ended. None while the disk is tight, which may soon pass. */
export async function roomForOneFile(folder: string): Promise<number | undefined> {
  const [room] = await roomsAt([folder]);
  return room && room.reserve > 0 && room.free > 2 * room.reserve
    ? Math.floor(room.free - room.reserve / 8)
    : undefined;
}

/** Tells when a job has written too much. */
export class DiskWatch {
  /** How soon the next look has to be. */
  pauseMs = 0;
  #folders: string[] | undefined;
  #baselines: Baseline[] = [];
  #last: { rooms: Room[]; size: number; at: number; tookMs: number } | undefined;

  constructor(
    private readonly job: Job,
    private readonly limit: number | undefined,
    private readonly signal: AbortSignal,
  ) {}

  async #rooms(): Promise<Room[]> {
    const { handler, workspace } = this.job;
    this.#folders ??= [workspace.root, (await handler.elsewhere?.folder().catch(() => undefined)) ?? []].flat();
    return roomsAt(this.#folders);
  }

  async #count(isRunning: boolean): Promise<{ written: Written; rooms: Room[] }> {
    const start = Date.now();
    const before = await this.#rooms();
    const written = await measureWritten(this.job, isRunning, this.signal);
    this.#last = { rooms: before, size: written.size, at: Date.now(), tookMs: Date.now() - start };
    return { written, rooms: await this.#rooms() };
  }

  async #begin(rooms: Room[], isRunning: boolean): Promise<void> {
    const isYoung = Date.now() - (this.job.startedAt() ?? Date.now()) < YOUNG_MS;
    const isLow = rooms.some(({ free, reserve }) => free < reserve);
    const written = isYoung || !isLow ? undefined : (await this.#count(isRunning)).written;
    this.#baselines = rooms.map(({ unit, free, reserve }) => {
      // On a disk that has filled unwatched, all that a job has written counts.
      const isFull = free < reserve * BLAMELESS_SHARE;
      return written && isFull ? { free: reserve, written: 0 } : { free, written: written?.[unit] ?? 0 };
    });
    this.#last ??= { rooms, size: 0, at: isYoung ? Date.now() : 0, tookMs: 0 };
  }

  #isWorthCounting(rooms: Room[], isRunning: boolean): boolean {
    const { limit } = this;
    if (!isRunning || !this.#last) return limit !== undefined || rooms.some(({ free, reserve }) => free < reserve);
    const { rooms: before, size, at, tookMs } = this.#last;
    const rested = Date.now() - at;
    if (rested > Math.max(COUNT_EVERY_MS, tookMs * REST_AFTER_COUNT)) return true;
    return rooms.some(({ unit, free, reserve }, index) => {
      const taken = (before[index]?.free ?? free) - free;
      const mayBeOver = limit !== undefined && unit === 'bytes' && size + taken > limit && rested > tookMs;
      return mayBeOver || (free < 2 * reserve && taken > Math.min(free, reserve) / 8);
    });
  }

  #isFilling({ unit, free, reserve }: Room, index: number, written: Written): boolean {
    const baseline = this.#baselines[index];
    if (!baseline || free >= Math.min(reserve, baseline.free)) {
      this.#baselines[index] = { free, written: written[unit] };
      return false;
    }
    // What cannot be counted is taken to be all that the disk has lost.
    const added = written.isPartial ? baseline.free - free : written[unit] - baseline.written;
    return added > Math.max(free, Math.min(reserve, baseline.free) * BLAMELESS_SHARE);
  }

  async look(isRunning: boolean): Promise<Overflow | undefined> {
    const now = await this.#rooms();
    if (this.#baselines.length === 0) await this.#begin(now, isRunning);
    this.pauseMs = Math.min(...now.map(({ unit, free, reserve }) => (free - reserve) / MOST_A_MS[unit]));
    if (!this.#isWorthCounting(now, isRunning)) return undefined;
    const { written, rooms } = await this.#count(isRunning);
    if (this.limit !== undefined && written.size > this.limit) return 'out-of-disk';
    return rooms.filter((room, index) => this.#isFilling(room, index, written)).length > 0 ? 'filling-disk' : undefined;
  }
}
