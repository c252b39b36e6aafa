import { z } from 'zod';
import { Count } from '../../lib/fields.js';
import { countOf, formatBytes } from '../../lib/quantities.js';

const Amount = z.object({ files: Count, bytes: Count });
type Amount = z.infer<typeof Amount>;

export const PartialOutput = Amount.extend({
  leftOut: Amount.describe('What there was no room or time for, could not be read, or led out of the output.'),
  hasUncounted: z.boolean().describe('Whether more was left out than `leftOut` says.'),
}).meta({ id: 'PartialOutput' });
export type PartialOutput = z.infer<typeof PartialOutput>;

export const PARTIAL_OUTPUT_FORMATS = ['zip', 'tar', 'batch'] as const;

/** Even an empty file takes room, for its path. */
export const ROOM_OF_ENTRY = 8 * 1024;

export function roomTakenBy({ files, bytes }: Amount): number {
  return bytes + files * ROOM_OF_ENTRY;
}

export function describeAmount({ files, bytes }: Amount): string {
  return `${countOf(files, 'file')}, ${formatBytes(bytes)}`;
}

/** Undefined where all is there. */
export function describeLeftOut({ leftOut, hasUncounted }: PartialOutput): string | undefined {
  if (leftOut.files > 0) return `Left out: ${hasUncounted ? 'more than ' : ''}${describeAmount(leftOut)}.`;
  return hasUncounted ? 'Some of the output is left out, and was not counted.' : undefined;
}
