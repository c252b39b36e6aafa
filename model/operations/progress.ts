import { formatBytes } from '../../lib/quantities.js';
import type { Progress } from './operations.js';

export function describeProgress({ files, filesTotal, bytes, bytesTotal }: Progress): string {
  const of = (done: string, total: string, isKnown: boolean): string =>
    isKnown && done !== total ? `${done} of ${total}` : done;
  const fileCount = of(files.toLocaleString('en'), filesTotal.toLocaleString('en'), filesTotal > 0);
  return `${fileCount} ${Math.max(files, filesTotal) === 1 ? 'file' : 'files'}, ${of(formatBytes(bytes), formatBytes(bytesTotal), bytesTotal > 0)}`;
}

/** Undefined where nothing is counted. */
export function describeAnyProgress(progress: Progress): string | undefined {
  return progress.files + progress.filesTotal > 0 ? describeProgress(progress) : undefined;
}
