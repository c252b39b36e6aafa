const MOST_RESERVED = { bytes: 4 * 1024 ** 3, files: 200_000 };
const RESERVED_SHARE = 1 / 4;

/** The last of a disk's room. The cache of inputs keeps out of it, and so is empty before a job is ended for taking it. */
export function reserveOf(unit: keyof typeof MOST_RESERVED, total: number): number {
  return Math.min(MOST_RESERVED[unit], total * RESERVED_SHARE);
}
