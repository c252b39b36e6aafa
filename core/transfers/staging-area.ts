import { join } from 'node:path';
import { makeFolderDurably, removeTree } from '../../lib/files/files.js';
import type { Home } from '../settings/home.js';

/** An operation's temporary folder. Its files have names that never come from a user. */
export class StagingArea {
  readonly folder: string;
  readonly data: string;

  constructor(
    private readonly home: Pick<Home, 'root' | 'staging'>,
    operationId: string,
  ) {
    this.folder = join(home.staging, operationId);
    this.data = join(this.folder, 'data');
  }

  /** A file in `data/`, such as a download's part. */
  file(name: string | number): string {
    return `${this.data}/${name}`;
  }

  /** A staged blob is named by its path in the staging area. */
  blob(name: string): string {
    return `${this.folder}/${name}`;
  }

  create(subfolder = 'data'): Promise<void> {
    return makeFolderDurably(join(this.folder, subfolder), this.home.root);
  }

  remove(): Promise<void> {
    return removeTree(this.folder);
  }
}
