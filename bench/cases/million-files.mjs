import { equal, ok } from 'node:assert/strict';
import { join } from 'node:path';
import { get, put, timeCommand, verify } from '../support/objects.mjs';
import { timed, warm } from '../support/timing.mjs';

const WORKS = /** @type {const} */ (['put', 'ls', 'get', 'ZIP', 'verify', 'publish', 'rebuild']);
const GROWTH = 10;

/** @param {import('../support/server.mjs').Server} server @param {string} object @param {number} least Bytes. */
async function zip(server, object, least) {
  warm(join(server.home, 'archive'));
  let bytes = 0;
  const seconds = await timed(async () => {
    for await (const chunk of (await server.fetch(`/api/v1/objects/${object}/content`)).body ?? [])
      bytes += chunk.length;
  });
  ok(bytes > least);
  return seconds;
}

/**
 * Takes one object through its life in a new home.
 * @param {import('../support/bench.mjs').Bench} bench
 * @param {number} files
 * @returns {Promise<Record<(typeof WORKS)[number], number>>} Seconds.
 */
async function lifeOfObject(bench, files) {
  const shape = { files, size: 1024 };
  const data = bench.data(shape);
  const server = await bench.server();
  const { object, seconds } = await put(server, shape, data);
  const listing = await timeCommand(server, 'ls', object);
  equal(listing.result.files.length, files);
  const served = {
    put: seconds,
    ls: listing.seconds,
    get: await get(server, shape, object, bench.path('got')),
    ZIP: await zip(server, object, files * shape.size),
    verify: await verify(server, shape, object),
    // The licence is a revision, so the snapshot needs a new version.
    publish: (await timeCommand(server, 'publish', object, '--license', 'CC0-1.0')).seconds,
  };
  // The whole case takes long enough to want a sign of life.
  const said = Object.entries(served).map(([work, time]) => `${work} ${time.toFixed(1)} s`);
  console.log(`       ${files.toLocaleString('en')} files: ${said.join(', ')}`);
  await server.stop();
  bench.remove(join(server.home, 'postgres'));
  const rebuild = await timed(async () => equal((await server.wharf('rebuild', '--home', server.home)).restored, 1));
  return { ...served, rebuild };
}

/** @type {import('../support/bench.mjs').Case} */
export default {
  large: true,
  memoryLimit: 1.5e9,
  async run(bench) {
    const files = bench.scaled(100_000);
    const fewer = [];
    const more = [];
    for (let run = 0; run < bench.runs; run++) {
      fewer.push(await lifeOfObject(bench, files));
      more.push(await lifeOfObject(bench, files * GROWTH));
    }
    for (const work of WORKS) {
      bench.report.ratio(
        { work: `${work}, time per file at 1,000,000`, against: 'at 100,000', limit: 1.3 },
        more.map((times) => times[work]),
        fewer.map((times) => times[work]),
        GROWTH,
      );
    }
  },
};
