import { createHash, randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { objectRootOf, ocflIdOf } from '../../core/storage/archive/layout.js';
import { SharedStack } from './shared-stack.js';
import { newFolder, Stack } from './stack.js';

export { isAlive } from './stack.js';

export const shared = new SharedStack();

export function digest(content, algorithm = 'sha256', encoding = 'hex') {
  return createHash(algorithm).update(content).digest(encoding);
}

export function uniqueName(prefix) {
  return `${prefix}-${randomUUID().slice(0, 8)}`;
}

/** A path that ends in a slash is a folder, and one that ends in .sh is executable. */
export function makeTree(files, root = newFolder()) {
  for (const [path, content] of Object.entries(files)) {
    const target = join(root, path);
    mkdirSync(path.endsWith('/') ? target : dirname(target), { recursive: true });
    if (!path.endsWith('/')) writeFileSync(target, content);
    if (path.endsWith('.sh')) chmodSync(target, 0o755);
  }
  return root;
}

function* walk(root, prefix = '') {
  for (const name of readdirSync(join(root, prefix)).sort()) {
    const stats = statSync(join(root, prefix + name), { bigint: true });
    yield [prefix + name, stats];
    if (stats.isDirectory()) yield* walk(root, `${prefix}${name}/`);
  }
}

/** All that has to survive the way in and out. */
export function describeTree(root) {
  return Array.from(walk(root), ([path, stats]) => ({
    path,
    microseconds: stats.mtimeNs / 1000n,
    ...(stats.isFile() && { sha256: digest(readFileSync(join(root, path))), executable: (stats.mode & 0o100n) !== 0n }),
  }));
}

export function readTexts(root) {
  const files = [...walk(root)].filter(([, stats]) => stats.isFile());
  return Object.fromEntries(files.map(([path]) => [path, readFileSync(join(root, path), 'utf8')]));
}

export async function deposit(stack, files, ...options) {
  return (await stack.wharf('put', makeTree(files), ...options)).object;
}

export async function restore(stack, object, ...options) {
  const folder = newFolder();
  await stack.wharf('get', object, folder, ...options);
  return folder;
}

export async function contentsOf(stack, object, ...options) {
  return readTexts(await restore(stack, object, ...options));
}

/** Registers an app from its run.sh, and returns its name. */
export async function addApp(stack, script, files = {}, ...options) {
  const name = uniqueName('app');
  const folder = makeTree({ 'run.sh': `#!/bin/sh\nset -e\n${script}\n`, ...files });
  await stack.wharf('app', 'add', folder, '--name', name, '--version', '1', ...options);
  return name;
}

export function inArchive(stack, object, ...path) {
  return join(stack.home, 'archive', objectRootOf(ocflIdOf(object)), ...path);
}

export function inventoryOf(stack, object) {
  return JSON.parse(readFileSync(inArchive(stack, object, 'inventory.json'), 'utf8'));
}

export function leftovers(stack) {
  return ['staging', 'pending']
    .filter((folder) => stack.has(folder))
    .flatMap((folder) => readdirSync(join(stack.home, folder)));
}

/** An app that counts its starts, then waits until it is told to finish. */
export async function addPausedApp(stack) {
  const folder = newFolder();
  const script = `echo $$ >> "$1/starts"; echo started; echo partial >> "$OUTPUT_DIR/result"
    until [ -e "$1/go" ]; do sleep 0.05; done
    cat "$INPUT_DIR"/* >> "$OUTPUT_DIR/result"; echo finished`;
  return {
    name: await addApp(stack, script, {}, '--arg', folder),
    starts: () => (readTexts(folder).starts ?? '').split('\n').filter(Boolean).map(Number),
    finish: () => writeFileSync(join(folder, 'go'), ''),
  };
}

/** A stack for the tests of one file, which need settings of their own. */
export function ownStack(settings = () => ({})) {
  const stack = new Stack();
  beforeAll(async () => void (await stack.up(await settings(stack))));
  afterAll(() => stack.down());
  return stack;
}
