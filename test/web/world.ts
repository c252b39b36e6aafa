import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { addApp, deposit } from '../support/fixtures.js';
import { ingest, must, newGroup, newUser, publish } from '../support/people.js';
import { PROJECT } from '../support/stack.js';

export const HOSTILE = '"><img src=x onerror=alert(1)><script>alert(1)</script>';

const README = `# Water measurements

Made-up values from **three sites**, in [one table](measurements.csv).

### Sites

| Site | Depth |
|:--|--:|
| North | 4 m |

![The depths](figures/depths.png)
`;
const PLAY = `<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader><fileDesc><titleStmt><title>At the well</title></titleStmt></fileDesc></teiHeader>
<text><body><div><head>First scene</head><stage>Morning.</stage><sp><speaker>THE KEEPER</speaker><p>The water is low &amp; clear.</p></sp></div></body></text></TEI>`;
const PDF = `%PDF-1.1
1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj
2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj
3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 300 200]/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj
4 0 obj<</Length 41>>stream
BT /F 18 Tf 40 100 Td (The method) Tj ET
endstream endobj
trailer<</Root 1 0 R>>`;

/** A registered pipeline, a run of it that has succeeded, and one in which an item has failed. */
async function addPipelines(stack, group) {
  const script = `cd "$INPUT_DIR"; if grep -r onerror .; then exit 3; fi; ls > "$OUTPUT_DIR/seen"`;
  const app = await addApp(stack, script);
  const parameters = {
    threshold: { type: 'number', minimum: 0, default: 0.5, description: HOSTILE },
    method: { choices: ['mean', HOSTILE], default: HOSTILE },
    smooth: { type: 'boolean', default: 'on' },
  };
  const settings = Object.fromEntries(Object.keys(parameters).map((name) => [name, `\${${name}}`]));
  const steps = { 'per-subject': { app, each: 'sub-*/', settings }, summary: { app, after: 'per-subject' } };
  const pipeline = { name: 'events', version: '1', description: HOSTILE, parameters, steps };
  await must(stack, 'POST', 'registered-pipelines', { pipeline });
  await must(stack, 'POST', `groups/${group}/rules`, { pattern: 'sub-*/*.tsv', registered: 'events' });
  async function runOn(files) {
    const deposited = await ingest(stack, files, { group });
    return { deposited, ...(await stack.settled(deposited.pipelines[0])) };
  }
  return { pipeline: await runOn({ 'sub-1/a.tsv': '1' }), failedPipeline: await runOn({ 'sub-2/a.tsv': HOSTILE }) };
}

/** Something for every page to show. Returns the ids. */
export async function fillRepository(stack) {
  const curator = await newUser(stack, { name: 'curator', maxRole: 'CURATOR' });
  const group = (await newGroup(stack, [[curator, 'CURATOR']], { name: 'hydrology', description: 'Lakes and rivers' }))
    .name;
  const create = { width: 480, height: 160, channels: 3, background: '#7fb8c9' };
  const object = await deposit(
    stack,
    {
      'README.md': README,
      'measurements.csv': readFileSync(join(PROJECT, 'examples/sample/measurements.csv')),
      'figures/depths.png': await sharp({ create }).png().toBuffer(),
      'texts/play.xml': PLAY,
      'texts/method.pdf': PDF,
      'texts/notes.txt': 'First line\n\tSecond line\n',
    },
    '--title',
    'Water measurements at three sites',
    '--creator',
    'Example Hydrology Group',
    '--group',
    group,
  );
  await deposit(stack, { 'texts/notes.txt': 'First line, corrected\n' }, '--to', object);
  const description = 'Temperature and acidity at three sampling sites. The values are made up, as an example.';
  await must(stack, 'PATCH', `objects/${object}`, { description, keywords: ['water', 'temperature'] });
  await must(stack, 'PATCH', `objects/${object}/attributes`, { instrument: 'Hand-held probe' });
  const { id: study } = await must(stack, 'POST', 'studies', { title: 'Lakes of the region', group });
  const { id: investigation } = await must(stack, 'POST', 'investigations', { title: 'Spring campaign', study });
  await must(stack, 'PUT', `objects/${object}/investigation`, { investigation });
  await stack.wharf(
    'app',
    'add',
    join(PROJECT, 'examples/apps/table-summary'),
    '--name',
    'table-summary',
    '--version',
    '1',
  );
  const task = await stack.wharf('run', 'table-summary', object, '--title', 'Summary by site');
  const failed = await stack.attempt(['run', await addApp(stack, `echo '${HOSTILE}'; exit 3`), object]);
  const publication = await publish(stack, object, { license: 'CC-BY-4.0' });

  const name = HOSTILE.replace('/', '');
  const hostile = await deposit(
    stack,
    {
      'README.md': `# ${HOSTILE}\n\n[a](javascript:alert(1)) ![b](http://127.0.0.1:9/pixel.png)\n\n${HOSTILE}`,
      [`${name}.csv`]: `a;${HOSTILE.slice(1)}\n1;2\n`,
      [`${'long'.repeat(60)}.txt`]: HOSTILE,
      'drawing.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>alert(1)</script></svg>',
    },
    '--title',
    HOSTILE,
    '--creator',
    HOSTILE,
    '--group',
    group,
  );
  await must(stack, 'PUT', `groups/${group}/review`, { required: true });
  await stack.wharf('publish', hostile, '--license', 'CC0-1.0');
  const collection = await deposit(stack, { 'about.txt': 'All of them' }, '--title', 'Lake data');
  await must(stack, 'PATCH', `objects/${collection}/members`, { add: [object] });
  const withdrawn = await deposit(stack, { 'a.txt': 'a' }, '--title', 'Uncalibrated readings');
  await publish(stack, withdrawn);
  await must(stack, 'POST', `objects/${withdrawn}/snapshots/1/withdraw`, { reason: 'The probe was faulty.' });
  const changing = await deposit(
    stack,
    { 'sub-01/a.tsv': 'a', 'sub-01/b.tsv': 'b', [`${name}/${name}.txt`]: 'c', 'notes.txt': 'n' },
    '--title',
    'A growing study',
  );
  const edit = { move: [{ from: 'sub-01', to: 'sub-09' }], remove: ['notes.txt'], message: HOSTILE };
  const edited = await stack.settled((await must(stack, 'POST', `objects/${changing}/edits`, edit)).id);
  const conflict = await ingest(stack, { 'notes.txt': 'mine' }, { object: changing, base: 1 });
  const link = await must(stack, 'POST', `objects/${task.object}/links`, {});
  const pipelines = await addPipelines(stack, group);
  const verification = await stack.wharf('verify');
  return {
    object,
    hostile,
    changing,
    edited,
    conflict,
    collection,
    withdrawn,
    study,
    investigation,
    task,
    failed,
    publication,
    verification,
    link,
    ...pipelines,
    table: encodeURIComponent(`${name}.csv`),
  };
}
