// The example apps that wrap outside programs, registered by an administrator, and run by someone else.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { makeTree, readTexts, restore, shared } from '../support/fixtures.js';
import { madeOnce } from '../support/matrix.js';
import { logOf, Node, newEnvironment, runTask } from '../support/nodes.js';
import { needProgram, python } from '../support/outside.js';
import { must, newGroup, newUser } from '../support/people.js';
import { needSandbox } from '../support/sandbox.js';
import { textsOf } from '../support/transfers.js';
import { EXAMPLES } from './run-app.js';

let node;
afterAll(() => node?.kill());

const setUp = madeOnce(async () => {
  const program = execFileSync('sh', ['-c', 'command -v snakemake'], { encoding: 'utf8' });
  // The home's own would be chosen first, and its node would hear of a new folder only when it next checks in.
  await must(shared, 'DELETE', 'environments/sandbox');
  const environment = await newEnvironment(shared, { handler: 'sandbox', folders: [join(program, '../..')] });
  node = new Node(shared, environment);
  const [user] = await Promise.all([newUser(shared), node.start()]);
  const wharf = async (...args) => {
    const { code, error, ...result } = await shared.attempt(args, user);
    expect([code, error ?? null]).toEqual([0, null]);
    return result;
  };
  await Promise.all(
    ['snakemake', 'cwl', 'pronom'].map((app) => shared.wharf('app', 'add', join(EXAMPLES, 'apps', app))),
  );
  const put = async (files) => (await wharf('put', makeTree(files))).object;
  async function run(app, inputs, settings) {
    const task = await runTask(shared, { app, inputs, settings }, user);
    expect(task.recipe.environment).toBe(environment.name);
    return { ...task, log: await logOf(shared, task) };
  }
  async function resultOf(...args) {
    const { object, log, error, warnings } = await run(...args);
    expect([error, warnings], log).toEqual([null, []]);
    return textsOf(shared, object);
  }
  return { user, wharf, put, run, resultOf };
});

function rigFor(context) {
  needSandbox(context);
  needProgram(context, 'snakemake', 'pip install snakemake cwltool pygfried, all in one virtual environment');
  return setUp();
}

const SNAKEFILE = `configfile: "config/config.yaml"
SITES = sorted(glob_wildcards("data/{site}.txt").site)

rule all:
    input: "results/all.txt", "results/first.txt", "results/raw"

rule count:
    input: "data/{site}.txt"
    output: "data/{site}.count"
    shell: "wc -l < {input:q} > {output:q}"

rule join:
    input: expand("data/{site}.count", site=SITES)
    output: "results/all.txt"
    benchmark: "join.tsv"
    script: "scripts/join.py"

rule link:
    input: "data/a.txt"
    output: "results/first.txt", directory("results/raw")
    shell: "ln -s ../{input} {output[0]}; cp -r config {output[1]}"

rule note:
    output: "noted"
    shell: "echo more >> notes.log; touch {output}"

rule broken:
    output: "half.txt"
    shell: "echo half > {output}; exit 1"
`;

const PROJECT_FILES = {
  'workflow/Snakefile': SNAKEFILE,
  'workflow/scripts/join.py': `counts = [open(path).read().strip() for path in snakemake.input]
open(snakemake.output[0], "w").write(f"{snakemake.config['title']}: {' '.join(counts)}")`,
  'config/config.yaml': 'title: Lines\n',
  'data/a.txt': '1\n2\n',
  'data/lake b.txt': '1\n',
  'data/a.count': '99\n',
  'notes.log': 'first\n',
  'join.tsv': 's\th:m:s\n1\t0:00:01\n',
  '.snakemake/locks/0.output.lock': 'results/all.txt\n',
};

describe('snakemake', () => {
  const project = madeOnce(({ put }) => put(PROJECT_FILES));

  test('runs a project as it is, and its result has only what the rules made, as real files', async (context) => {
    const rig = await rigFor(context);
    expect(await rig.resultOf('snakemake', [await project(rig)])).toEqual({
      'data/a.count': '2\n',
      'data/lake b.count': '1\n',
      'join.tsv': expect.stringContaining('max_rss'),
      'results/all.txt': 'Lines: 2 1',
      'results/first.txt': '1\n2\n',
      'results/raw/config.yaml': 'title: Lines\n',
    });
  });

  test('takes targets and config, keeps existing outputs, and copies what is changed in place', async (context) => {
    const rig = await rigFor(context);
    const settings = { targets: 'join note', config: 'title="Two sites"', existing: 'keep', copy: '*.log *.yaml' };
    expect(await rig.resultOf('snakemake', [{ object: await project(rig), folder: 'study' }], settings)).toEqual({
      'study/data/lake b.count': '1\n',
      'study/results/all.txt': 'Two sites: 99 1',
      'study/join.tsv': expect.stringContaining('max_rss'),
      'study/noted': '',
      'study/notes.log': 'first\nmore\n',
    });
  });

  test("leaves a failed rule's output as partial output, and names a Snakefile that is not there", async (context) => {
    const rig = await rigFor(context);
    const failed = await rig.run('snakemake', [await project(rig)], { targets: 'broken' });
    expect([failed.partialOutput.leftOut.files, readTexts(await restore(shared, failed.id))]).toEqual([
      0,
      { 'half.txt': 'half\n' },
    ]);
    const { log } = await rig.run('snakemake', [{ object: await project(rig), filter: 'data/*' }]);
    expect(log).toContain('The input has no Snakefile.');
  });
});

const CWL_FILES = {
  'main.cwl': `cwlVersion: v1.2
class: Workflow
inputs: { table: File, lines: int }
outputs:
  top: { type: File, outputSource: head/top }
  length: { type: int, outputSource: head/length }
  same: { type: File, outputSource: table }
steps:
  head: { run: tools/head.cwl, in: { table: table, lines: lines }, out: [top, length] }
`,
  'tools/head.cwl': `cwlVersion: v1.2
class: CommandLineTool
requirements: { InlineJavascriptRequirement: {} }
hints: { DockerRequirement: { dockerPull: "no-such-image" } }
baseCommand: head
stdout: top.txt
inputs:
  lines: { type: int, inputBinding: { prefix: -n } }
  table: { type: File, inputBinding: { position: 1 } }
outputs:
  top: stdout
  length: { type: int, outputBinding: { outputEval: "$(inputs.lines * 2)" } }
`,
  'main-job.yml': 'table: { class: File, path: data/site a.txt }\nlines: 1\n',
};

describe('cwl', () => {
  const objects = madeOnce(({ put }) => Promise.all([put(CWL_FILES), put({ 'data/site a.txt': 'a\nb\nc\n' })]));

  test('runs a workflow with its job file on a second input, without its container', async (context) => {
    const rig = await rigFor(context);
    expect(await rig.resultOf('cwl', await objects(rig))).toEqual({
      'top.txt': 'a\n',
      'site a.txt': 'a\nb\nc\n',
      'cwl-outputs.json': '{\n  "length": 2\n}\n',
    });
  });

  test("lets parameters override the job's value and a required container, and names a document that is not there", async (context) => {
    const rig = await rigFor(context);
    const main = `${CWL_FILES['main.cwl']}requirements: { DockerRequirement: { dockerPull: no-such-image } }\n`;
    const inputs = [await rig.put({ ...CWL_FILES, 'main.cwl': main }), (await objects(rig))[1]];
    expect(await rig.resultOf('cwl', inputs, { inputs: 'lines: 2', 'ignore-docker': 'true' })).toMatchObject({
      'top.txt': 'a\nb\n',
    });
    const { log } = await rig.run('cwl', await objects(rig), { workflow: 'mian.cwl' });
    expect(log).toBe('The input has no "mian.cwl". Correct the parameter workflow.\n');
  });
});

test('a rule records the PRONOM format of each file of a deposit in a view, whatever its name', async (context) => {
  const { user, wharf } = await rigFor(context);
  const group = await newGroup(shared, [[user, 'MANAGER']]);
  await wharf('rule', 'add', group.name, '*', '--app', 'pronom', '--output-view', 'formats');
  const gif = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');
  const files = { '=1+1.gif': gif, 'd/"ü", \\ a.jpg': gif, empty: '', 'noise.qqq': Buffer.of(1, 2, 0, 255) };
  const { object, pipelines } = await wharf('put', makeTree(files), '--group', group.name);
  expect(await shared.settled(pipelines[0])).toMatchObject({ state: 'SUCCESSFUL' });
  const view = await restore(shared, object, '--view', 'formats');
  const read = 'import csv, json, sys; print(json.dumps(list(csv.DictReader(open(sys.argv[1], newline="")))))';
  expect(JSON.parse(await python(read, join(view, 'formats.csv')))).toMatchObject([
    { path: "'=1+1.gif", puid: 'fmt/4', format: 'Graphics Interchange Format', version: '89a', mime: 'image/gif' },
    { path: 'd/"ü", \\ a.jpg', size: '42', puid: 'fmt/4', warning: 'extension mismatch' },
    { path: 'empty', puid: 'UNKNOWN', warning: expect.stringContaining('empty source') },
    { path: 'noise.qqq', puid: 'UNKNOWN' },
  ]);
  expect(JSON.parse(readTexts(view)['signatures.json']).signatures).toMatch(/DROID_SignatureFile_V\d+/);
});
