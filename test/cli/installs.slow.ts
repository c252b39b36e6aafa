import { chmodSync, chownSync, cpSync, existsSync, mkdtempSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { findTemporal } from '../../cli/up/temporal-binary.js';
import { removeTree } from '../../lib/files/files.js';
import { addApp, deposit, makeTree } from '../support/fixtures.js';
import { cleanEnvironment, newFolder, PROJECT, run, Stack } from '../support/stack.js';

const SLOW = { timeout: 600_000 };
const NOBODY = 65534;
const NPM = {
  NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

// Beside the tests' private folder, so that another user can read it.
const outside = mkdtempSync(join(dirname(process.env.WHARF_TEST_SCRATCH), 'wharf-install-'));
const repository = newFolder();

async function succeed(command, cwd) {
  const { code, stdout, stderr } = await run(command, { cwd, env: { ...cleanEnvironment(), ...NPM } });
  expect(code, stderr).toBe(0);
  return stdout;
}

beforeAll(async () => {
  chmodSync(outside, 0o755);
  const files = await succeed(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'], PROJECT);
  for (const file of files.split('\0')) {
    if (file && existsSync(join(PROJECT, file))) cpSync(join(PROJECT, file), join(repository, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.org'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Copy']])
    await succeed(['git', ...args], repository);
});
afterAll(() => removeTree(outside));

async function install(name, source) {
  const folder = makeTree({ 'package.json': '{}' }, join(outside, name));
  await succeed(['npm', 'install', source], folder);
  return folder;
}

async function expectFullJourney(stack, settings) {
  onTestFinished(() => stack.down());
  await stack.up(settings);
  const app = await addApp(stack, 'wc -c < "$INPUT_DIR/a" > "$OUTPUT_DIR/count"');
  const { object } = await stack.wharf('run', app, await deposit(stack, { a: 'four' }));
  const { pid } = await stack.wharf('publish', object, '--license', 'CC0-1.0');
  expect((await (await fetch(`${stack.credentials.url}/${pid}/count`)).text()).trim()).toBe('4');
}

test('the packed package deposits, computes and publishes, for an ordinary user', SLOW, async () => {
  const [{ filename }] = JSON.parse(await succeed(['npm', 'pack', '--json', '--pack-destination', outside], PROJECT));
  const folder = await install('packed', join(outside, filename));
  const own = makeTree({}, mkdtempSync(join(outside, 'user-')));
  const temporal = await succeed(['sh', '-c', 'command -v "$0"', (await findTemporal()).path]);
  cpSync(realpathSync(temporal.trim()), join(own, 'temporal'));
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(own, NOBODY, NOBODY);
  const program = [join(folder, 'node_modules/.bin/wharf')];
  const stack = new Stack(join(own, 'my home'), { program, spawnOptions: { cwd: own, ...user } });
  await expectFullJourney(stack, { HOME: own, WHARF_TEMPORAL_BIN: join(own, 'temporal') });

  const script = `import { WharfClient } from 'datawharf'; console.log((await new WharfClient(${JSON.stringify(stack.credentials)}).me()).name)`;
  expect(await succeed([process.execPath, '--input-type=module', '-e', script], folder)).toBe('admin\n');
});

test('an install from a git URL deposits, computes and publishes', SLOW, async () => {
  const folder = await install('git', `git+file://${repository}`);
  await expectFullJourney(
    new Stack(newFolder(), { program: [join(folder, 'node_modules/.bin/wharf')], spawnOptions: { cwd: folder } }),
  );
});

test('npm run demo sets up a fresh clone, publishes the sample and keeps serving', SLOW, async () => {
  const clone = newFolder();
  await succeed(['git', 'clone', repository, clone]);
  const stack = new Stack(newFolder(), { spawnOptions: { cwd: clone } });
  onTestFinished(() => stack.down());
  await stack.up(NPM, ['npm', 'run', 'demo', '--']);
  const pageAt = async (name) => (await fetch(new RegExp(`^${name} +(\\S+)`, 'm').exec(stack.output)[1])).text();
  expect(await pageAt('Landing page')).toMatch(/summary\.csv.*table-summary/s);
  expect(await pageAt('Temporal UI')).toContain('<html');
});
