// What a staging processor is given, and has to provide.

export interface DepositedFile {
  path: string;
  size: number;
  sha256: string;
  /** As its name or an earlier processor says. */
  mediaType: string | null;
  bytes(): AsyncIterable<Uint8Array>;
  /** At most this many bytes from its start. */
  start(length: number): Promise<Uint8Array>;
}

export interface Deposit {
  /** The id that the object has, or will have. */
  object: string;
  isNew: boolean;
  /** What the group has set for this processor. */
  options: Record<string, string>;
  signal: AbortSignal;
  /** The files of this deposit, not those of earlier versions. */
  files(): AsyncIterable<DepositedFile>;
  /** Of the object or, with a path, of a file or folder. Null removes an attribute. */
  setAttributes(attributes: Record<string, string | null>, path?: string): Promise<void>;
  setMediaType(path: string, mediaType: string): Promise<void>;
  /** Adds or replaces a content metadata document, in JSON or XML. */
  setDocument(name: string, text: string): Promise<void>;
  /** Adds a file to the view that is named after the processor. */
  addFile(path: string, content: Uint8Array | string): Promise<void>;
  /** Takes out of that view what an earlier deposit has left there. */
  removeFile(path: string): Promise<void>;
  warn(message: string, path?: string): void;
  /** Fails the ingest with this reason. */
  veto(reason: string): never;
}

export type Processor = (deposit: Deposit) => Promise<void>;

export const BUILT_IN_PROCESSORS = ['technical-metadata', 'previews'] as const;
