// Compiles the source into dist/, unless dist/ was built from exactly this source.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const STAMP = 'dist/source.sha256';
const SCRIPTS = ['scripts/build.mjs', 'scripts/bundle-command.mjs', 'scripts/bundle-tus.mjs'];

/** @returns {string} */
function digestOfSource() {
  /** @type {string[]} */
  const folders = JSON.parse(readFileSync('tsconfig.json', 'utf8')).include;
  const sources = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  );
  const hash = createHash('sha256');
  for (const path of [...sources.sort(), 'tsconfig.json', 'package.json', 'package-lock.json', ...SCRIPTS]) {
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(`${path}\0`).update(readFileSync(path));
  }
  return hash.digest('hex');
}

const digest = digestOfSource();
if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== digest) {
  console.error('Building Datawharf');
  rmSync('dist', { recursive: true, force: true });
  // Types are the business of `npm run lint`. Checking them here would nearly double the compiler's work in every install.
  execFileSync('node_modules/.bin/tsc', ['--noCheck'], { stdio: ['ignore', 2, 2] });
  cpSync('core/db/migrations', 'dist/core/db/migrations', { recursive: true });
  cpSync('web/assets', 'dist/web/assets', { recursive: true, filter: (path) => !path.endsWith('.ts') });
  const table = 'dist/client/route-table.js';
  const { ROUTE_TABLE } = await import(pathToFileURL(table).href);
  writeFileSync(table, `export const ROUTE_TABLE = ${JSON.stringify(ROUTE_TABLE)};\n`);
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: resolve('dist/workflows/index.js'),
    logger: new DefaultLogger('WARN'),
  });
  writeFileSync('dist/workflows/bundle.cjs', code);
  await (await import('./bundle-command.mjs')).bundleCommand();
  await import('./bundle-tus.mjs');
  chmodSync('dist/cli/main.js', 0o755);
  writeFileSync(STAMP, digest);
}
