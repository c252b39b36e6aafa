// The lines of "Use this data". Each example does one thing, since it is copied whole.
import { nameOf, quote } from '../../../lib/paths.js';
import { pythonLines } from './python.js';
import { rLines } from './r.js';
import type { Sample } from './samples.js';
import { curlLine, rcloneLine, wharfCatLine, wharfGetLine } from './shell.js';
import { localFolderOf, localNameOf, type Source } from './source.js';

export const TOOLS = ['Python', 'R', 'curl', 'rclone', 'wharf'] as const;

export interface Example {
  tool: (typeof TOOLS)[number];
  does: string;
  /** A command that installs what the lines need. */
  setUp?: string;
  lines: string[];
}

/** Those that read the sample. */
function readers(source: Source, sample: Sample): Example[] {
  const { path } = sample.file;
  const python = pythonLines(source, sample);
  const setUp = python.packages.length > 0 ? `pip install ${python.packages.join(' ')}` : undefined;
  const [isTable, name] = [Boolean(sample.kind === 'table' && sample.dialect), quote(nameOf(path))];
  const all: Example[] = [
    { tool: 'Python', does: python.does, setUp, lines: python.lines },
    { tool: 'R', does: `${isTable ? 'Reads' : 'Saves'} ${name}.`, lines: rLines(source, sample) },
    { tool: 'curl', does: `Saves ${name}.`, lines: [curlLine(source, source.urlOf(path), localNameOf(path))] },
  ];
  if (source.reader === 'reviewer') return all;
  const does = isTable ? `Prints the first lines of ${name}.` : `Saves ${name}, and checks its digest.`;
  return [...all, { tool: 'wharf', does, lines: [wharfCatLine(source, path, isTable)] }];
}

export function examplesOfFolder(source: Source, folder: string, sample?: Sample): Example[] {
  const { reader, object, urlOf } = source;
  const [all, what] = [sample ? readers(source, sample) : [], folder ? 'this folder' : 'all files'];
  if (reader === 'reviewer') {
    const lines = [curlLine(source, urlOf(folder, 'zip'), `${object}.zip`)];
    return [...all, { tool: 'curl', does: `Saves ${what} as ZIP.`, lines }];
  }
  // Files that live elsewhere are not in the bucket.
  if (sample)
    all.push({
      tool: 'rclone',
      does: `Copies ${what}.`,
      lines: [rcloneLine(source, 'copy', folder, localFolderOf(source, folder))],
    });
  return [
    ...all,
    { tool: 'wharf', does: `Copies ${what}, and checks each digest.`, lines: [wharfGetLine(source, folder)] },
  ];
}

export function examplesOfFile(source: Source, sample: Sample): Example[] {
  const { path } = sample.file;
  const lines = [rcloneLine(source, 'copyto', path, localNameOf(path))];
  const copy: Example = { tool: 'rclone', does: `Saves ${quote(nameOf(path))}.`, lines };
  return [...readers(source, sample), ...(source.reader === 'reviewer' ? [] : [copy])];
}
