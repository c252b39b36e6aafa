import { equal, ok } from 'node:assert/strict';
import { closeSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { S3Reader } from '../support/s3-client.mjs';
import { curl, startSeaweed, upload } from '../support/seaweed.mjs';
import { seconds, warm } from '../support/timing.mjs';

const [RANGE_BYTES, AT_ONCE, API_BYTES] = [64 * 1024, 16, 300e6];
const FILE = 'part-0/file-0.bin';

/** Reads ranges from all over a file, and checks the start of each. @param {S3Reader} reader @param {string} key @param {string} original @param {number[]} starts */
async function readRanges(reader, key, original, starts) {
  const file = openSync(original, 'r');
  const reads = await pMap(starts, async (start) => {
    const expected = Buffer.alloc(16);
    readSync(file, expected, 0, expected.length, start);
    return {
      expected,
      request: await reader.sign(key, { headers: { range: `bytes=${start}-${start + RANGE_BYTES - 1}` } }),
    };
  });
  closeSync(file);
  /** @param {(typeof reads)[number]} read */
  async function check({ request, expected }) {
    const bytes = await reader.read(request);
    ok(bytes.length === RANGE_BYTES && expected.equals(bytes.subarray(0, expected.length)));
  }
  return seconds(() => pMap(reads, check, { concurrency: AT_ONCE }));
}

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['weed', 'curl'],
  async run(bench) {
    const [size, files, reads] = [bench.scaled(2 * 1024 ** 3), bench.scaled(100_000), bench.scaled(5000)];
    const [large, many] = [bench.data({ files: 1, size }), bench.data({ files, size: 64 })];
    const [server, store] = [await bench.server(), bench.path('seaweed')];
    const [ofLarge, ofMany] = [(await server.wharf('put', large)).object, (await server.wharf('put', many)).object];
    await server.indexed();
    const { reader: theirs, stop } = await startSeaweed(store);
    try {
      await upload(theirs, large, ofLarge);
      await upload(theirs, many, ofMany);
      const ours = new S3Reader(await server.wharf('token', 'create', '--s3'));

      /** Each side runs once before it is timed. @param {string} work @param {number} limit @param {(reader: S3Reader) => Promise<number>} time */
      async function compare(work, limit, time) {
        /** @param {S3Reader} reader */
        const warmed = (reader) => () => {
          if (reader === ours) warm(join(server.home, 'archive'), ofLarge);
          else warm(store);
          return time(reader);
        };
        for (const reader of [theirs, ours]) await time(reader);
        await bench.compare({ work, against: 'SeaweedFS', limit }, warmed(ours), warmed(theirs));
      }

      const key = `${ofLarge}/${FILE}`;
      const starts = Array.from({ length: reads }, (_, index) => (index * 2_654_435_761) % (size - RANGE_BYTES));
      await compare('5,000 ranged reads of 64 KiB, 16 at a time', 1.5, (reader) =>
        readRanges(reader, key, join(large, FILE), starts),
      );
      await compare('listing 100,000 keys', 1, (reader) =>
        seconds(async () => equal(await reader.countKeys(`${ofMany}/`), files)),
      );
      await compare('one 2 GiB file', 1.25, async (reader) => {
        const request = await reader.sign(key);
        const options = ['--output', '/dev/null', '--write-out', '%{size_download}'];
        return seconds(async () => equal(Number(await curl(request, ...options)), size));
      });
    } finally {
      await stop();
    }
    await server.stop();
    const peak = bench.memory.peaks.get('wharf api') ?? Number.NaN;
    bench.report.check(
      `the API's peak in MB (at most ${API_BYTES / 1e6})`,
      peak < API_BYTES,
      `${Math.round(peak / 1e6)}`,
    );
  },
};
