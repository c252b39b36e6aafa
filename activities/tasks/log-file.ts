// What is kept of a job's log: its start and its end.

import { statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { readExtent } from '../../lib/files/read-bytes.js';
import { CUT_WINDOW, firstCut, leftOutNotice, ownLine } from '../../model/tasks/log-text.js';

/** As it was at one moment, since its job may write on. */
export class LogFile {
  readonly size: number;

  constructor(private readonly file: string) {
    this.size = statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  }

  read(from: number, to = this.size): Promise<Buffer> {
    const { file, size } = this;
    return buffer(readExtent({ file, offset: null, size }, { start: from, end: Math.min(to, size) - 1 }));
  }

  /** The first good place for a cut from an offset on, or else the end. */
  async cutFrom(offset: number): Promise<number> {
    if (offset >= this.size) return this.size;
    const cut = firstCut(await this.read(offset - 1, offset - 1 + CUT_WINDOW));
    return cut === undefined ? this.size : offset - 1 + cut;
  }

  /** At most `most` bytes of all that follows a cut, behind a notice if that leaves some out. */
  async endAfter(cut: number, most: number): Promise<Buffer> {
    if (this.size - cut <= most) return this.read(cut);
    const from = await this.cutFrom(this.size - most);
    return Buffer.concat([Buffer.from(`${leftOutNotice(from - cut)}\n`), await this.read(from)]);
  }

  /** All in one piece of at most `most` bytes. The end gets most of those, since errors stand there. */
  async shortened(most: number): Promise<Buffer> {
    if (this.size <= most) return this.read(0);
    const start = await this.read(0, await this.cutFrom(Math.floor(most / 4)));
    const roomForNotice = 100;
    const end = await this.endAfter(start.length, most - start.length - roomForNotice);
    return Buffer.concat([start, ownLine(start, '').subarray(0, -1), end]);
  }
}
