import { appendFile, mkdir, readdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';

const { INPUT_DIR = '', OUTPUT_DIR = '' } = process.env;

/** The first line of the tables of each name. @type {Map<string, string>} */
const headers = new Map();
await mkdir(OUTPUT_DIR, { recursive: true });
for (const path of (await readdir(INPUT_DIR, { recursive: true })).filter((one) => one.endsWith('.csv')).sort()) {
  const [name, text] = [basename(path), (await readFile(join(INPUT_DIR, path), 'utf8')).replace(/(?<!\n)$/, '\n')];
  const header = text.slice(0, text.indexOf('\n') + 1);
  if (header !== (headers.get(name) ?? header)) {
    console.error(`${path} has other columns than the first ${name}.`);
    process.exit(1);
  }
  await appendFile(join(OUTPUT_DIR, name), headers.has(name) ? text.slice(header.length) : text);
  headers.set(name, header);
}
