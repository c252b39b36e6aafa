import { statfsSync } from 'node:fs';
import { z } from 'zod';
import { parseSettings } from '../../../core/settings/settings.js';
import { parseBytes } from '../../../lib/quantities.js';
import { reserveOf } from '../limits/reserve.js';

const USUAL_SHARE = 1 / 10;

const Environment = z.object({
  WHARF_INPUT_CACHE: z.string().transform(parseBytes).pipe(z.number('must be a size such as 50GB, or 0')).optional(),
});

export interface Disk {
  total: number;
  free: number;
}

export function readCacheLimit(): number | undefined {
  return parseSettings(Environment).WHARF_INPUT_CACHE;
}

export function diskOf(folder: string): Disk {
  const { bsize, blocks, bavail } = statfsSync(folder);
  return { total: blocks * bsize, free: bavail * bsize };
}

/**
 * How much a cache that has `held` bytes may have, when others are about to write `wanted`. It leaves more free than it
 * takes, since the disk may also hold the catalog and the archive.
 */
export function allowanceOn({ total, free }: Disk, held: number, wanted: number, limit = total * USUAL_SHARE): number {
  const spare = free + held - wanted - reserveOf('bytes', total);
  return Math.max(0, Math.min(limit, spare / 2));
}
