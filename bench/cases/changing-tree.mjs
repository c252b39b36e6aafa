import { deepEqual } from 'node:assert/strict';
import { join } from 'node:path';
import { writeSeededFiles } from '../support/data.mjs';
import { put, timeCommand } from '../support/objects.mjs';

/** @type {import('../support/bench.mjs').Case} */
export default {
  async run(bench) {
    const half = { files: bench.scaled(50_000), size: 1024 };
    const data = bench.path('data');
    for (const seed of ['stays', 'moves']) writeSeededFiles(join(data, seed), { ...half, seed });
    const one = { files: 1, size: 1024 };
    const file = join(bench.data(one), 'part-0', 'file-0.bin');
    const server = await bench.server();
    /** @param {object} counts @param {string[]} args */
    async function change(counts, ...args) {
      const { seconds, result } = await timeCommand(server, ...args);
      deepEqual(result.changeCounts, { added: 0, replaced: 0, removed: 0, moved: 0, ...counts });
      return seconds;
    }

    /** @type {{ put: number[], rm: number[], mv: number[], preview: number[] }} */
    const times = { put: [], rm: [], mv: [], preview: [] };
    for (let run = 0; run < bench.runs; run++) {
      // Each version makes the next one's inventory longer, so every run starts with an object of its own.
      const { object } = await put(server, { ...half, files: 2 * half.files }, data);
      times.put.push((await put(server, one, file, '--to', object)).seconds);
      times.rm.push(await change({ removed: 1 }, 'rm', object, 'stays/part-0/file-0.bin'));
      times.mv.push(await change({ moved: half.files }, 'mv', object, 'moves', 'moved'));
      const { seconds, result } = await timeCommand(server, 'erase', object, 'moved');
      deepEqual([result.files.count, result.earlierNames.paths], [half.files, ['moves']]);
      times.preview.push(seconds);
    }
    const against = 'put --to of one more file';
    bench.report.ratio({ work: 'rm, one file of 100,000', against, limit: 1.2 }, times.rm, times.put);
    bench.report.ratio({ work: 'mv, a folder of 50,000', against, limit: 3 }, times.mv, times.put);
    bench.report.ratio(
      { work: 'erase without --yes, that folder', against: 'the mv', limit: 3 },
      times.preview,
      times.mv,
    );
  },
};
