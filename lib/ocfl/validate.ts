import { joinPath } from '../paths.js';
import type { HardLinks } from './contents.js';
import { type Findings, Report } from './report.js';
import { isStorageRoot, StorageRoot } from './storage-root.js';
import { validateObject } from './validate-object.js';

const LISTED_IN_ROOT = 10_000;
/** A backup tool may have linked every file of a root. */
const HARD_LINKS_REMEMBERED = 1_000_000;

export interface Validation extends Findings {
  kind: 'object' | 'root';
  objects: number;
  invalidObjects: number;
}

/** Checks an OCFL object, or a storage root with all of its objects. */
export function validate(folder: string): Validation {
  if (!isStorageRoot(folder)) {
    const { errors, warnings } = validateObject(folder);
    return { kind: 'object', objects: 1, invalidObjects: errors.length > 0 ? 1 : 0, errors, warnings };
  }
  const report = new Report(LISTED_IN_ROOT);
  const root = new StorageRoot(folder, report);
  const hardLinks: HardLinks = new Map();
  const counts = { objects: 0, invalidObjects: 0 };
  for (const path of root.objects()) {
    if (hardLinks.size > HARD_LINKS_REMEMBERED) hardLinks.clear();
    const object = validateObject(`${folder}/${path}`, { hardLinks });
    root.checkPlace(path, object);
    counts.objects++;
    if (object.errors.length > 0) counts.invalidObjects++;
    for (const { code, path: inner, message } of [...object.errors, ...object.warnings])
      report.add(code, joinPath(path, inner === '.' ? '' : inner), message);
  }
  return { kind: 'root', ...counts, ...report.findings };
}
