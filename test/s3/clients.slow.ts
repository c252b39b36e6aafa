// The S3 door as real clients see it. Those for Python are in clients.py, which runs once for all of its checks.
import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { digest, makeTree, readTexts, shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { madeOnce } from '../support/matrix.js';
import { needProgram } from '../support/outside.js';
import { ingest, must, newUser, publish } from '../support/people.js';
import { newFolder, run } from '../support/stack.js';
import { environmentOfReader, runPython } from './readers.js';

const AWKWARD = [
  ...[
    'a b',
    'a+b',
    'a%20b',
    '100%',
    'a#b',
    'a?b=c&d',
    "it's",
    '"quoted"',
    '<&>',
    'back\\slash',
    '[a]*{b}',
    '~!$(),;=:@^`|',
  ],
  ...[' leading', 'trailing ', 'dots...', '.hidden', 'new\nline', 'tab\t', 'return\r', 'é', 'e\u0301', '日本語/表'],
  // In bytes, these sort otherwise than by folders, or in UTF-16.
  ...['a-b', 'a.b', 'a/b', 'a0', 'Z', '\uff5e', '😀', 'b c+d/e%2Ff'],
];
const MTIME = new Date('2020-02-03T04:05:06.789Z');

const world = madeOnce(async (context) => {
  const { token } = await newUser(shared);
  const files = makeTree({
    ...Object.fromEntries(AWKWARD.map((name) => [`awkward/${name}`, name])),
    ...Object.fromEntries(Array.from({ length: 700 }, (_, index) => [`many/${index}.txt`, `file ${index}`])),
    'awkward/empty': '',
    'a.csv': 'a,b\n1,2\n',
    // Above 8 MiB, boto3 asks for parts.
    'large.bin': randomBytes(9 << 20),
  });
  utimesSync(join(files, 'a.csv'), MTIME, MTIME);
  await runPython(context, 'make_data.py', [files]);
  const { object } = await shared.attempt(['put', files], { token });
  await publish(shared, object, { token });
  await must(shared, 'POST', `objects/${object}/reopen`, undefined, { token });
  const { version } = await ingest(shared, { a: 'a' }, { token, object, view: 'other' });
  return { object, version, files, token, keys: await must(shared, 'POST', 'tokens', { s3: true }, { token }) };
});

const faults = madeOnce(async (context) => {
  const { object, version, files, token, keys } = await world(context);
  const change = [...shared.program, 'put', makeTree({ 'a.csv': 'a,b\n3,4\n' }), '--to', object];
  const expired = await must(shared, 'POST', 'tokens', { s3: true }, { token });
  await queryCatalog(shared, 'update tokens set expires_at = now() where id = $1', [expired.id]);
  const environment = shared.environment(token);
  const input = JSON.stringify({ ...keys, expired, object, version, files, change, environment });
  return JSON.parse(await runPython(context, 'clients.py', [], { input }));
});

const script = readFileSync(new URL('clients.py', import.meta.url), 'utf8');
// Whichever comes first waits for them all.
for (const [, name] of script.matchAll(/^@check\("(.*)"\)$/gm))
  test(name, { timeout: 300_000 }, async (context) => expect((await faults(context))[name]).toBeNull());

async function rcloneOf(context, isSigned) {
  needProgram(context, 'rclone', 'apt install rclone');
  const { keys } = await world(context);
  const options = [
    '--s3-provider',
    'Other',
    '--s3-endpoint',
    keys.endpoint,
    '--s3-region',
    'us-east-1',
    '--retries',
    '1',
  ];
  // rclone would take the two spellings of é for one file.
  options.push('--no-unicode-normalization');
  const env = environmentOfReader(isSigned ? keys : undefined);
  return (...args) => run(['rclone', ...options, ...(isSigned ? ['--s3-env-auth'] : []), ...args], { env });
}

test('rclone copies more than a page of files with their times, and then finds nothing to copy', async (context) => {
  const [rclone, { object, files }] = [await rcloneOf(context, false), await world(context)];
  const [from, copy] = [`:s3:wharf/${object}:v1`, newFolder()];
  const inParts = ['--multi-thread-cutoff', '1M'];
  expect(await rclone('copy', from, copy, ...inParts)).toMatchObject({ code: 0 });
  const digestsIn = (folder) => Object.entries(readTexts(folder)).map(([path, text]) => [path, digest(text)]);
  expect(digestsIn(copy)).toEqual(digestsIn(files));
  expect(statSync(join(copy, 'a.csv')).mtime).toEqual(MTIME);
  const again = await rclone('copy', '--verbose', `${from}/awkward`, join(copy, 'awkward'));
  expect(again.stderr).toContain('There was nothing to transfer');
});

test('rclone reads what is private only with keys, and is told of wharf put when it writes', async (context) => {
  const [visitor, owner] = [await rcloneOf(context, false), await rcloneOf(context, true)];
  const { object, version, files } = await world(context);
  const [from, copy] = [`:s3:wharf/${object}@${version}/awkward`, newFolder()];
  expect(await owner('copy', from, copy)).toMatchObject({ code: 0 });
  expect(readTexts(copy)).toEqual(readTexts(join(files, 'awkward')));
  expect((await visitor('lsf', from)).stdout).toBe('');
  expect([(await visitor('lsf', ':s3:')).stdout, (await owner('lsf', ':s3:wharf')).stdout]).toEqual([
    'wharf/\n',
    `${object}/\n`,
  ]);
  const large = [join(files, 'large.bin'), `:s3:wharf/${object}/new`];
  for (const options of [[], ['--s3-no-check-bucket'], ['--s3-no-check-bucket', '--s3-upload-cutoff', '5M']])
    expect((await owner('copyto', ...options, ...large)).stderr).toContain('wharf put');
});
