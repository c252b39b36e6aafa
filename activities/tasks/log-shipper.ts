import type { WharfClient } from '../../client/index.js';
import { unlessMissing, withFile } from '../../lib/files/files.js';
import { LIMITS } from '../../lib/limits.js';
import type { Job } from './job.js';

/** Sends a job's log to the API, where it outlives the workspace. */
export class LogShipper {
  readonly #buffer = Buffer.allocUnsafe(256 * 1024);
  #stored = 0;

  constructor(
    private readonly client: WharfClient,
    private readonly taskId: string,
    private readonly job: Job,
  ) {}

  async shipNewOutput(): Promise<void> {
    const buffer = this.#buffer;
    while (this.#stored <= LIMITS.taskLogBytes) {
      const read = withFile(this.job.logFile, 'r', (file) => file.read(buffer, 0, buffer.length, this.#stored));
      const length = (await unlessMissing(read))?.bytesRead ?? 0;
      if (length === 0) return;
      this.#stored = await this.client.appendLog(this.taskId, this.job.name, this.#stored, buffer.subarray(0, length));
      if (length < buffer.length) return;
    }
  }
}
