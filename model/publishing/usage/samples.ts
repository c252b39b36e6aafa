// Which of an object's files the lines of "Use this data" read.
import { isAtOrBelow, nameOf, parentOf, withinFolder } from '../../../lib/paths.js';
import type { Dialect } from '../../../lib/text/table.js';

export interface SampleFile {
  path: string;
  size: number;
}

/** `root` is a folder that is read as one thing, and `file` is in it, for the programs that read only files. */
export type Sample<File = SampleFile> =
  | { kind: 'table'; file: File; dialect?: Dialect }
  | { kind: 'parquet' | 'bytes'; file: File }
  | { kind: 'partitions' | 'zarr'; file: File; root: string };

export interface Usage {
  /** The world may read these files. */
  isOpen: boolean;
  /** None where no stored file was found. */
  sample?: Sample;
}

export const ZARR_MARKERS = ['zarr.json', '.zgroup', '.zarray'];

const isTable = ({ path }: SampleFile): boolean => /\.[ct]sv$/i.test(path);
const isParquet = ({ path }: SampleFile): boolean => /\.parquet$/i.test(path);
const isHidden = ({ path }: SampleFile): boolean => /(^|\/)(\.|__MACOSX\/)/.test(path);
const isData = (file: SampleFile): boolean => file.size > 0 && !isHidden(file);

export function sampleOfFile<File extends SampleFile>(file: File): Sample<File> {
  if (file.size > 0 && isTable(file)) return { kind: 'table', file };
  return { kind: file.size > 0 && isParquet(file) ? 'parquet' : 'bytes', file };
}

/** The folders that may be Zarr stores, the outermost first. A store's chunks can sort before its marker, so its name counts too. */
export function possibleStores(folder: string, files: SampleFile[]): string[] {
  const paths = files.map(({ path }) => path);
  const named = paths.flatMap((path) => /^.*?\.zarr(?=\/)/s.exec(path) ?? []);
  const marked = paths.filter((path) => ZARR_MARKERS.includes(nameOf(path))).map(parentOf);
  const [outermost] = marked.sort((a, b) => a.length - b.length);
  return [...new Set([named[0], folder, outermost])]
    .filter((one) => one !== undefined)
    .sort((a, b) => a.length - b.length);
}

/** The folder above the first that is named like KEY=VALUE, unless it holds what readers of Parquet would stumble over. */
function rootOfPartitions(folder: string, { path }: SampleFile, files: SampleFile[]): string | undefined {
  const names = withinFolder(path, folder).split('/');
  const depth = names.slice(0, -1).findIndex((name) => /^[^=]+=/.test(name));
  if (depth < 0) return undefined;
  const root = path
    .split('/')
    .slice(0, depth - names.length)
    .join('/');
  const belongs = (file: SampleFile): boolean => isParquet(file) || /(^|\/)[._]/.test(withinFolder(file.path, root));
  return files.filter((file) => isAtOrBelow(file.path, root)).every(belongs) ? root : undefined;
}

/** `files` are some of those below the folder, the nearest first. `marker` is that of a Zarr store in or around it. */
export function chooseSample<File extends SampleFile>(
  folder: string,
  files: File[],
  marker?: File,
): Sample<File> | undefined {
  const store = marker && ({ kind: 'zarr', file: marker, root: parentOf(marker.path) } as const);
  if (store && isAtOrBelow(folder, store.root)) return store;
  const data = files.filter(isData);
  const table = data.find(isTable) ?? data.find(isParquet);
  const root = table && isParquet(table) ? rootOfPartitions(folder, table, files) : undefined;
  if (table) return root === undefined ? sampleOfFile(table) : { kind: 'partitions', file: table, root };
  const file = data.find(({ path }) => !/^(readme|licen[cs]e)/i.test(nameOf(path))) ?? data[0] ?? files[0];
  return store ?? (file && sampleOfFile(file));
}
