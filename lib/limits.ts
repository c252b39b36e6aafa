import { WharfError } from './errors.js';
import { countOf } from './quantities.js';

const MIB = 1024 * 1024;

export const LIMITS = {
  filesInView: 1_000_000,
  filesInObject: 10_000_000,
  waysIntoFolder: 1000,
  rulesInGroup: 100,
  nameBytes: 255,
  pathBytes: 4000,
  jsonBytes: 4 * MIB,
  entriesInBatch: 10_000,
  patternsInIngest: 100,
  warningsInOperation: 1000,
  taskLogBytes: 16 * MIB,
  taskLogEndBytes: MIB / 2,
  partialOutputBytes: 256 * MIB,
  itemsWithPartialOutput: 100,
  itemsInStep: 100_000,
  itemsAtOnce: 200,
  itemLogBytes: 32 * 1024,
  substitutedFileBytes: 10 * MIB,
  entriesInApp: 100_000,
  unpackedAppBytes: 16 * 1024 * MIB,
  anonymousDownloads: 100,
  referenceTreeBytes: 64 * MIB,
} as const;

export function checkFileCount(files: number): void {
  if (files <= LIMITS.filesInView) return;
  throw new WharfError('limit-exceeded', `A view holds at most ${countOf(LIMITS.filesInView, 'file')}.`);
}
