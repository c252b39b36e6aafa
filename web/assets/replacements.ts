// What chosen files would do to an object, worked out before any of them is sent.
import type { ExistingPaths } from '../../model/routes/pages.js';
import type { Destination } from './begun-uploads.js';
import type { Chosen } from './chosen-files.js';
import type { Connection } from './connection.js';
import { hexDigestOf } from './upload.js';

/** With the longest paths, that still fits a request. */
const ASKED_AT_ONCE = 500;
/** So much is read and hashed at most, since the button waits for it. */
const COMPARED = { files: 2000, bytes: 128 * 1024 * 1024 };

type Existing = ExistingPaths['entries'][number];

export interface Forecast {
  title: string;
  /** The version that it holds for. */
  version: number;
  added: number;
  replaced: string[];
  /** How many of those have the same size, and were not compared further. */
  unsure: number;
  same: number;
  /** Where the object has a file and the choice a folder, or the reverse. */
  clash?: Existing;
  /** Files in folders that a lone file at the top may have been meant to replace. */
  namesakes: string[];
  /** How many the object has had. */
  erasures: number;
  /** The names that one of them took, and that would come back. */
  erased: string[];
  /** The folder that they go into is not there. */
  isFolderNew: boolean;
  /** They are in a folder that is called like the one that they go into. */
  isNested: boolean;
}

/** Whether each path is a folder, with the folders that are only implied. */
function kindsOf(entries: Chosen[]): Map<string, boolean> {
  const kinds = new Map(entries.map(({ path, file }) => [path, !file]));
  for (const { path } of entries)
    for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1)) kinds.set(path.slice(0, end), true);
  return kinds;
}

export async function forecastOf(
  connection: Connection,
  { object, view, folder }: Destination,
  entries: Chosen[],
): Promise<Forecast> {
  const kinds = kindsOf(entries);
  const [paths, existing] = [[...kinds.keys()], new Map<string, Existing>()];
  const forecast: Omit<Forecast, 'isFolderNew' | 'isNested'> = {
    title: '',
    version: 0,
    added: 0,
    replaced: [],
    unsure: 0,
    same: 0,
    namesakes: [],
    erasures: 0,
    erased: [],
  };

  for (let at = 0; at === 0 || at < paths.length; at += ASKED_AT_ONCE) {
    const found = await connection.send<ExistingPaths>({
      method: 'POST',
      path: `/objects/${object}/existing`,
      json: { view, paths: paths.slice(at, at + ASKED_AT_ONCE) },
    });
    forecast.title = found.title;
    if (at === 0) Object.assign(forecast, { namesakes: found.namesakes, erasures: found.erasures });
    forecast.erased = [...new Set([...forecast.erased, ...found.erased])];
    // The first, so that the ingest notices what has changed between two of these requests.
    forecast.version ||= found.version;
    forecast.clash ??= found.entries.find(({ path, isFolder }) => kinds.get(path) !== isFolder);
    for (const entry of found.entries) existing.set(entry.path, entry);
  }

  const left = { ...COMPARED };
  for (const { path, file } of entries) {
    if (!file) continue;
    const there = existing.get(path);
    if (!there) {
      forecast.added += 1;
      continue;
    }
    const mayBeSame = file.size === there.size && !there.executable;
    if (mayBeSame && isSecureContext && left.files > 0 && file.size <= left.bytes) {
      left.files -= 1;
      left.bytes -= file.size;
      if ((await file.arrayBuffer().then(hexDigestOf, () => undefined)) === there.sha256) {
        forecast.same += 1;
        continue;
      }
    } else if (mayBeSame) forecast.unsure += 1;
    forecast.replaced.push(path);
  }
  const isNew = (path: string | undefined): boolean => Boolean(path && kinds.get(path) && !existing.has(path));
  return {
    ...forecast,
    isFolderNew: isNew(folder),
    isNested: isNew(folder && `${folder}/${folder.split('/').at(-1)}`),
  };
}
