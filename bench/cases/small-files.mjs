import { put } from '../support/objects.mjs';
import { Rocfl } from '../support/rocfl.mjs';

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['rocfl'],
  async run(bench) {
    const shape = { files: bench.scaled(20_000), size: 4096 };
    const data = bench.data(shape);
    const server = await bench.server();
    await bench.compare(
      { work: 'put, 20,000 files of 4 KiB', against: 'rocfl', limit: 1.25 },
      async () => (await put(server, shape, data)).seconds,
      () => new Rocfl(bench).create(data),
    );
  },
};
