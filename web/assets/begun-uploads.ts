// The uploads that this browser has begun, so that the same files carry on where they were going, and arrive once.
import type { Operation } from '../../model/operations/operations.js';
import type { Chosen } from './chosen-files.js';
import { type Connection, Refusal } from './connection.js';

const REMEMBERED_MS = 30 * 24 * 3600 * 1000;

/** Where files go, and how. Without an object, they make a new one. */
export interface Destination {
  object?: string;
  view?: string;
  folder?: string;
  group?: string;
  unpack: boolean;
  message?: string;
}

export interface BegunUpload {
  ingest: string;
  destination: Destination;
  /** Of the paths that were chosen. */
  names: number;
  /** Of those with their sizes and times. */
  contents?: number;
  at: number;
}

export interface EarlierUpload extends BegunUpload {
  isCommitted: boolean;
  hasSameContents: boolean;
}

function hashOf(texts: string[]): number {
  let hash = 0;
  for (const text of texts.sort())
    for (const letter of `${text}\0`) hash = (hash * 31 + (letter.codePointAt(0) ?? 0)) % (2 ** 47 - 115);
  return hash;
}

/** Of the files alone, since a drop lists folders and the picker does not. */
function fingerprintOf(all: Chosen[]): { names: number; contents: number } {
  const chosen = all.some(({ file }) => file) ? all.filter(({ file }) => file) : all;
  return {
    names: hashOf(chosen.map(({ path }) => path)),
    contents: hashOf(chosen.map(({ path, file }) => `${path}\0${file?.size} ${file?.lastModified}`)),
  };
}

export function isSamePlace(one: Destination, other: Destination): boolean {
  return one.object === other.object && one.view === other.view && one.folder === other.folder;
}

export class BegunUploads {
  readonly #prefix: string;

  constructor(private readonly user: string) {
    this.#prefix = `wharf-upload ${user} `;
    this.#takeOverOldRecords();
    for (const { ingest, at } of this.#all()) if (Date.now() - at > REMEMBERED_MS) this.#forget(ingest);
  }

  remember(ingest: string, destination: Destination, chosen: Chosen[]): void {
    this.#keep({ ingest, destination, ...fingerprintOf(chosen), at: Date.now() });
  }

  destinationOf(ingest: string): Destination | undefined {
    return this.#all().find((upload) => upload.ingest === ingest)?.destination;
  }

  /**
   * The last upload of the same paths that is still open, or of the very same files that has gone through. A page that
   * names an object looks only at those to its own place.
   */
  async find(connection: Connection, chosen: Chosen[], place: Destination): Promise<EarlierUpload | undefined> {
    const { names, contents } = fingerprintOf(chosen);
    // Release 0.1.0 hashed the folders too.
    const known = [names, hashOf(chosen.map(({ path }) => path))];
    for (const upload of this.#all()) {
      if (!known.includes(upload.names) || (place.object && !isSamePlace(place, upload.destination))) continue;
      const ingest = await connection
        .send<Operation>({ path: `operations/${upload.ingest}` })
        .catch((error) => (error instanceof Refusal && error.code === 'not-found' ? undefined : Promise.reject(error)));
      if (!ingest || ingest.state === 'FAILED' || ingest.state === 'CANCELLED') continue;
      const [isCommitted, hasSameContents] = [Boolean(ingest.committed), upload.contents === contents];
      if (!isCommitted || hasSameContents) return { ...upload, isCommitted, hasSameContents };
    }
    return undefined;
  }

  /** The last first. */
  #all(): BegunUpload[] {
    return Object.entries(localStorage)
      .flatMap(([key, value]): BegunUpload[] => (key.startsWith(this.#prefix) ? [JSON.parse(value)] : []))
      .sort((one, other) => other.at - one.at);
  }

  #keep(upload: BegunUpload): void {
    localStorage.setItem(this.#prefix + upload.ingest, JSON.stringify(upload));
  }

  #forget(ingest: string): void {
    localStorage.removeItem(this.#prefix + ingest);
  }

  /** Release 0.1.0 kept the request and the paths' hash in the key. */
  #takeOverOldRecords(): void {
    const prefix = `wharf-ingest ${this.user} `;
    for (const [key, ingest] of Object.entries(localStorage)) {
      if (!key.startsWith(prefix)) continue;
      const [{ object, group, unpack }, , names] = JSON.parse(key.slice(prefix.length));
      this.#keep({ ingest, destination: { object, group, unpack }, names, at: Date.now() });
      localStorage.removeItem(key);
    }
  }
}
