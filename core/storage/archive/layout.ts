import { sha256Of } from '../../../lib/ids.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';

export const LAYOUT_EXTENSION = '0003-hash-and-id-n-tuple-storage-layout';
export const SIDECAR = 'inventory.json.sha256';

/** Raised whenever an older release would misread what a newer one writes. */
export const ROOT_FORMAT = { path: 'datawharf.json', format: 1 };

export const DECLARATION = '0=ocfl_1.1';
export const OBJECT_DECLARATION = { path: '0=ocfl_object_1.1', text: 'ocfl_object_1.1\n' };

export function asJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

/** What makes a storage root, in the order of writing: the declaration comes last. */
export const ROOT_FILES: [path: string, text: string][] = [
  [
    `extensions/${LAYOUT_EXTENSION}/config.json`,
    asJson({ extensionName: LAYOUT_EXTENSION, digestAlgorithm: 'sha256', tupleSize: 3, numberOfTuples: 3 }),
  ],
  [
    'ocfl_layout.json',
    asJson({ extension: LAYOUT_EXTENSION, description: "Three folders from the id's SHA-256, then the encoded id" }),
  ],
  [ROOT_FORMAT.path, asJson({ format: ROOT_FORMAT.format })],
  [DECLARATION, 'ocfl_1.1\n'],
];

/** Whether a name at a root's top may be what an interrupted set-up has left. */
export function isOfUnfinishedRoot(name: string): boolean {
  return ROOT_FILES.some(([path]) => path.split('/')[0] === name) || /^\.\w+\.tmp$/.test(name);
}

export function sidecarOf(digest: string): string {
  return `${digest} ${INVENTORY}\n`;
}

export function tombstoneOf(objectId: string): string {
  return `tombstone-${objectId}.json`;
}

/** An object's folder below the storage root. */
export function folderOf(objectId: string): string {
  return objectRootOf(ocflIdOf(objectId));
}

export function ocflIdOf(objectId: string): string {
  return `urn:datawharf:${objectId}`;
}

/** An object's folder below the storage root, by layout 0003 with its default parameters. */
export function objectRootOf(ocflId: string): string {
  const digest = sha256Of(ocflId);
  const encoded = ocflId.replace(/[^\w-]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&'));
  const name = encoded.length > 100 ? `${encoded.slice(0, 100)}-${digest}` : encoded;
  return `${digest.slice(0, 3)}/${digest.slice(3, 6)}/${digest.slice(6, 9)}/${name}`;
}

export function logicalPathOf(view: string, path: string): string {
  if (view === META_VIEW) return `meta/${path}`;
  return view === DEFAULT_VIEW ? `data/${path}` : `views/${view}/${path}`;
}

// With the object's folder and the root's own path, this stays below the 1,024 bytes that macOS and S3 allow.
const PORTABLE_BYTES = 700;
const UNPORTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}<>:"|?*\\]|[. ](\/|$)|(^|\/)(con|prn|aux|nul|com\d|lpt\d)(\.|\/|$)/iu;

/** Whether a path survives a copy to the file systems of Windows, macOS and Linux. */
export function isPortable(path: string): boolean {
  return !UNPORTABLE.test(path) && Buffer.byteLength(path) <= PORTABLE_BYTES && path.normalize() === path;
}

/** Content mirrors its logical path, so that the archive can be read with a file browser, unless that is unsafe. */
export function contentPathOf(version: number, logicalPath: string, sha256: string, hasLookalike: boolean): string {
  const mirrored = !hasLookalike && isPortable(logicalPath);
  return `v${version}/content/${mirrored ? logicalPath : `by-digest/${sha256.slice(0, 2)}/${sha256}`}`;
}

export function logPathOf(number: number): string {
  return `logs/${String(number).padStart(8, '0')}.json`;
}
