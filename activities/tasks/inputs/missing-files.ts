import { appendFileSync, createReadStream, rmSync } from 'node:fs';
import { linesIn } from '../../../lib/text/lines.js';
import type { BatchFile } from '../../../model/objects/trees.js';
import { FILES_AT_ONCE, type ListedFile, type ListedReference } from '../../../model/tasks/input-cache.js';

export type Missing = ListedFile | ListedReference;

/** What has to be fetched of an input. All but the last page is in a file, since there may be millions. */
export class MissingFiles {
  count = 0;
  bytes = 0;
  hasReferences = false;
  #last: Missing[] = [];

  constructor(private readonly file: string) {}

  add(entry: Missing): void {
    this.count += 1;
    if (entry.type === 'file') this.bytes += entry.size;
    else this.hasReferences = true;
    if (this.#last.push(entry) === FILES_AT_ONCE)
      appendFileSync(this.file, `${JSON.stringify(this.#last.splice(0))}\n`);
  }

  async *pages(): AsyncGenerator<Missing[]> {
    if (this.count > this.#last.length)
      for await (const lines of linesIn(createReadStream(this.file))) for (const line of lines) yield JSON.parse(line);
    if (this.#last.length > 0) yield this.#last;
  }

  /** Without the references, whose bytes may be others each time. */
  async *stored(): AsyncGenerator<BatchFile[]> {
    for await (const page of this.pages()) yield page.filter((entry) => entry.type === 'file');
  }

  remove(): void {
    if (this.count > this.#last.length) rmSync(this.file, { force: true });
  }
}
