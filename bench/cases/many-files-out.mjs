import { get, put, verify } from '../support/objects.mjs';
import { Restic } from '../support/restic.mjs';
import { Rocfl } from '../support/rocfl.mjs';

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['rocfl', 'restic'],
  async run(bench) {
    const shape = { files: bench.scaled(100_000), size: 1024 };
    const data = bench.data(shape);
    const [server, rocfl, restic] = [await bench.server(), new Rocfl(bench), new Restic(bench)];
    const { object } = await put(server, shape, data);
    await rocfl.create(data);
    await restic.backUp(data);
    // What is restored stays to the end: ext4 makes files far more slowly just after many were removed.
    await bench.compare(
      { work: 'get, 100,000 files', against: 'restic restore', limit: 1.25 },
      () => get(server, shape, object, bench.path('got')),
      () => restic.restore(bench.path('restored')),
    );
    await bench.compare(
      { work: 'verify, 100,000 files', against: 'rocfl validate', limit: 1.25 },
      () => verify(server, shape, object),
      () => rocfl.validate(),
    );
  },
};
