import { deepEqual, equal } from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { execute } from '../support/command.mjs';
import { timed } from '../support/timing.mjs';

const FILES_IN_ITEM = 3;
const WORKER_BYTES = 600e6;
const APPS = {
  count: 'find "$INPUT_DIR" -type f | wc -l > "$OUTPUT_DIR/count.txt"',
  gather: 'cat "$INPUT_DIR"/*/count.txt > "$OUTPUT_DIR/counts.txt"',
};
const PIPELINE = 'steps:\n  count: { app: count, each: sub-*/ }\n  gather: { app: gather, after: count }\n';
const SNAKEFILE = `import os
rule gather:
    input: expand("counts/{item}.txt", item=sorted(os.listdir("data")))
    output: "counts.txt"
    shell: "cat counts/*.txt > {output}"
rule count:
    input: "data/{item}"
    output: "counts/{item}.txt"
    shell: "find {input} -type f | wc -l > {output}"
`;

/**
 * No two trees have an item's name in common, so that not even their equal counts are gathered only once.
 * @param {string} folder
 * @param {number} items
 */
function writeItems(folder, items) {
  const names = Array.from({ length: items }, (_, item) => `sub-${item}-${basename(folder)}`);
  for (const name of names) {
    mkdirSync(join(folder, name), { recursive: true });
    for (let file = 0; file < FILES_IN_ITEM; file++)
      writeFileSync(join(folder, name, `${file}.txt`), `${name} ${file}`);
  }
  return names;
}

/** @param {string} counts */
function sumOf(counts) {
  return counts.split('\n').reduce((sum, count) => sum + Number(count), 0);
}

/** @type {import('../support/bench.mjs').Case} */
export default {
  peers: ['snakemake'],
  async run(bench) {
    const [few, many] = [bench.scaled(200), bench.scaled(5000)];
    const server = await bench.server();
    for (const [name, script] of Object.entries(APPS)) {
      const app = bench.path(name);
      mkdirSync(app);
      writeFileSync(join(app, 'run.sh'), `#!/bin/sh\n${script}\n`);
      await server.wharf('app', 'add', app, '--name', name, '--version', '1');
    }
    const file = `${bench.path('pipeline')}.yaml`;
    writeFileSync(file, PIPELINE);

    /** @param {string} object @param {{ total: number, reused: number, files: number }} expected */
    async function timeRun(object, expected) {
      await server.indexed();
      let output = '';
      const seconds = await timed(async () => {
        output = await server.output('pipeline', 'run', file, object);
      });
      const [{ items }, gather] = JSON.parse(output).steps;
      const counts = await (await server.fetch(`/api/v1/objects/${gather.object}/content/counts.txt`)).text();
      equal(gather.task.reused, false);
      deepEqual({ total: items.total, reused: items.reused, files: sumOf(counts) }, expected);
      return seconds;
    }

    /** @param {number} total */
    async function firstRun(total) {
      const data = bench.path('data');
      const [item = ''] = writeItems(data, total);
      const { object } = await server.wharf('put', data);
      return { object, item, seconds: await timeRun(object, { total, reused: 0, files: total * FILES_IN_ITEM }) };
    }

    /** The item's count changes too, so the gathering step has to run again. @param {string} object @param {string} item */
    async function runAfterChange(object, item) {
      const added = bench.path('added');
      writeFileSync(added, added);
      await server.wharf('put', added, '--to', object, '--into', item);
      return timeRun(object, { total: few, reused: few - 1, files: few * FILES_IN_ITEM + 1 });
    }

    async function snakemake() {
      const cwd = bench.path('snakemake');
      writeItems(join(cwd, 'data'), few);
      writeFileSync(join(cwd, 'Snakefile'), SNAKEFILE);
      await server.indexed();
      const seconds = await timed(() => execute('snakemake', ['-c2', '--quiet', 'all'], { cwd }));
      equal(sumOf(readFileSync(join(cwd, 'counts.txt'), 'utf8')), few * FILES_IN_ITEM);
      return seconds;
    }

    /** @type {number[]} */
    const again = [];
    async function ours() {
      const { object, item, seconds } = await firstRun(few);
      again.push(await runAfterChange(object, item));
      return seconds;
    }

    // Each side first runs once untimed, which fills its own caches and the kernel's.
    await firstRun(few);
    await snakemake();
    const row = { work: 'pipeline, 200 items and a step that gathers them', against: 'snakemake -c2', limit: 1.5 };
    const { ours: first } = await bench.compare(row, ours, snakemake);
    bench.report.ratio(
      { work: 'the same after one item has changed', against: 'the first run', limit: 0.5 },
      again,
      first,
    );
    const large = [];
    for (let run = 0; run < bench.runs; run++) large.push((await firstRun(many)).seconds);
    bench.report.ratio({ work: '5,000 items, per item', against: '200 items', limit: 1 }, large, first, many / few);
    await bench.stopServers();
    const worker = bench.memory.peaks.get('wharf worker') ?? Number.NaN;
    bench.report.check(
      "the worker's peak memory in MB",
      worker < WORKER_BYTES,
      `${Math.round(worker / 1e6)} (under 600)`,
    );
  },
};
