import { deepEqual } from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { timed, warm } from '../support/timing.mjs';

const APP = `#!/bin/sh
find "$INPUT_DIR" -type f -printf '%s\\n' | awk '{ sum += $1 } END { printf "%.0f", sum }' > "$OUTPUT_DIR/bytes.txt"
`;

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['bwrap'],
  memoryLimit: 600e6,
  async run(bench) {
    const app = bench.path('app');
    mkdirSync(app);
    writeFileSync(join(app, 'run.sh'), APP, { mode: 0o755 });
    const server = await bench.server();
    await server.wharf('app', 'add', app, '--name', 'measure', '--version', '1');

    /** @param {import('../support/data.mjs').Shape} shape */
    async function deposit(shape) {
      const data = bench.data(shape);
      const { object } = await server.wharf('put', data);
      bench.remove(data);
      return object;
    }

    /** @param {string} object @param {number} bytes */
    async function run(object, bytes) {
      await server.indexed();
      warm(join(server.home, 'archive'), object);
      let output = '';
      const seconds = await timed(async () => {
        output = await server.output('run', 'measure', object, '--no-reuse', '--env', 'sandbox');
      });
      const task = JSON.parse(output);
      const seen = await (await server.fetch(`/api/v1/objects/${task.object}/content/bytes.txt`)).text();
      deepEqual([task.reused, Number(seen)], [false, bytes]);
      return seconds;
    }

    // So that the first task does not also pay for loading code.
    await run(await deposit({ files: 1, size: 1 }), 1);
    const size = bench.scaled(2 * 1024 ** 3);
    let object = '';
    await bench.compare(
      { work: 'run, the second task on 2 GiB', against: 'the first', limit: 0.25 },
      () => run(object, size),
      async (turn) => {
        object = await deposit({ files: 1, size, seed: `${turn}` });
        return run(object, size);
      },
    );
  },
};
