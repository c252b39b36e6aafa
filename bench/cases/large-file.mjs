import { equal } from 'node:assert/strict';
import { join } from 'node:path';
import { execute } from '../support/command.mjs';
import { get, put, verify } from '../support/objects.mjs';
import { Restic } from '../support/restic.mjs';
import { Rocfl } from '../support/rocfl.mjs';
import { timed, warm } from '../support/timing.mjs';

const PATH = 'part-0/file-0.bin';

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['rocfl', 'restic', 'openssl', 'curl'],
  memoryLimit: 600e6,
  async run(bench) {
    const shape = { files: 1, size: bench.scaled(2 * 1024 ** 3) };
    const data = bench.data(shape);
    const server = await bench.server();
    let [object, rocfl] = ['', new Rocfl(bench)];
    await bench.compare(
      { work: 'put, one file of 2 GiB', against: 'rocfl', limit: 1 },
      async () => {
        const deposited = await put(server, shape, data);
        object = deposited.object;
        return deposited.seconds;
      },
      () => {
        rocfl = new Rocfl(bench);
        return rocfl.create(data);
      },
    );

    await bench.compare(
      { work: 'verify, the 2 GiB file', against: 'rocfl validate', limit: 1.25 },
      () => verify(server, shape, object),
      () => rocfl.validate(),
    );

    const request = [
      '-H',
      `authorization: Bearer ${server.token}`,
      `${server.url}/api/v1/objects/${object}/content/${PATH}`,
    ];
    const download = () => execute('curl', ['-fsS', '-o', '/dev/null', '-w', '%{size_download}', ...request]);
    await bench.compare(
      { work: 'a verified direct download', against: 'openssl dgst', limit: 1.5 },
      () => {
        warm(join(server.home, 'archive'), object);
        return timed(async () => equal(Number(await download()), shape.size));
      },
      () => {
        warm(data);
        return timed(() => execute('openssl', ['dgst', '-sha256', join(data, PATH)]));
      },
    );

    const [restic, target] = [new Restic(bench), bench.path('got')];
    await restic.backUp(data);
    await bench.compare(
      { work: 'get, the 2 GiB file', against: 'restic restore', limit: 1 },
      () => get(server, shape, object, target).finally(() => bench.remove(target)),
      () => restic.restore(target).finally(() => bench.remove(target)),
    );
  },
};
