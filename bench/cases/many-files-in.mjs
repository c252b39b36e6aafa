import { join } from 'node:path';
import { put } from '../support/objects.mjs';
import { Rocfl } from '../support/rocfl.mjs';

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['rocfl'],
  async run(bench) {
    const shape = { files: bench.scaled(100_000), size: 1024 };
    const data = bench.data(shape);
    const server = await bench.server();
    // Each run has an object of its own, on both sides.
    const peers = Array.from({ length: bench.runs }, () => new Rocfl(bench));
    /** @type {string[]} */
    const objects = [];
    const first = await bench.compare(
      { work: 'put, 100,000 files of 1 KiB', against: 'rocfl', limit: 1.25 },
      async () => {
        const { seconds, object } = await put(server, shape, data);
        objects.push(object);
        return seconds;
      },
      async (run) => Number(await peers[run]?.create(data)),
    );

    const one = { files: 1, size: 1024 };
    const more = bench.data(one);
    const file = join(more, 'part-0', 'file-0.bin');
    await bench.compare(
      { work: 'put --to, one more file', against: 'rocfl', limit: 0.3 },
      async (run) => (await put(server, one, file, '--to', `${objects[run]}`)).seconds,
      async (run) => Number(await peers[run]?.add(file)),
    );

    const again = [];
    for (const object of objects) again.push((await put(server, shape, data, '--to', object)).seconds);
    bench.report.ratio({ work: 'put --to, the same again', against: 'the first put', limit: 0.4 }, again, first.ours);
  },
};
