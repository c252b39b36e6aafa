import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const EXAMPLES = fileURLToPath(new URL('../../examples', import.meta.url));

export function runApp(name: string, files: Record<string, string | Buffer>, args: string[] = [], variables = {}) {
  const root = mkdtempSync(join(tmpdir(), 'example app '));
  const folders = {
    INPUT_DIR: join(root, 'input'),
    OUTPUT_DIR: join(root, 'output'),
    WORKING_DIR: join(root, 'working'),
    TEMP_DIR: join(root, 'temp'),
  };
  try {
    for (const folder of Object.values(folders)) mkdirSync(folder);
    for (const [path, content] of Object.entries(files)) {
      const file = join(folders.INPUT_DIR, path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content);
    }
    const app = join(EXAMPLES, 'apps', name);
    const { status, stdout, stderr } = spawnSync(join(app, 'run.sh'), args, {
      cwd: app,
      env: { PATH: process.env.PATH, ...folders, ...variables },
      encoding: 'utf8',
    });
    const output = Object.fromEntries(
      readdirSync(folders.OUTPUT_DIR).map((file) => [file, readFileSync(join(folders.OUTPUT_DIR, file), 'utf8')]),
    );
    return { status, log: stdout + stderr, output };
  } finally {
    rmSync(root, { recursive: true });
  }
}
