import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';

const { INPUT_DIR = '', OUTPUT_DIR = '', WHARF_PARAM_COLUMN: column = 'trial_type' } = process.env;
const least = Number(process.env.WHARF_PARAM_LEAST ?? 1);

/** @param {string} message @returns {never} */
function refuse(message) {
  console.error(message);
  process.exit(1);
}

/** BIDS prescribes UTF-8. @param {string} path */
async function textOf(path) {
  const bytes = await readFile(join(INPUT_DIR, path));
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).normalize();
  } catch {
    return refuse(`${path} is not in UTF-8.`);
  }
}

/** A value is in quotes if it holds a tab. @param {string} line */
function fieldsOf(line) {
  return Array.from(`${line}\t`.matchAll(/(?:"((?:[^"]|"")*)"|([^\t]*))\t/g), ([, quoted, plain = '']) =>
    (quoted?.replaceAll('""', '"') ?? plain).trim(),
  );
}

/** @param {string} path */
async function countEvents(path) {
  const lines = (await textOf(path))
    .split(/\r\n?|\n/)
    .map((line, index) => ({ fields: fieldsOf(line), number: index + 1 }));
  const [header, ...rows] = lines.filter(({ fields }) => fields.some(Boolean));
  const names = header?.fields ?? [];
  if (!names.includes(column))
    refuse(`${path} has no column ${column}. Its first line, split at tabs, has: ${names.join(', ')}.`);
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const { fields, number } of rows) {
    if (fields.length !== names.length)
      refuse(`Line ${number} of ${path} has ${fields.length} fields, and its header ${names.length}.`);
    const event = fields[names.indexOf(column)] || 'n/a';
    counts.set(event, (counts.get(event) ?? 0) + 1);
  }
  return [...counts].filter(([, count]) => count >= least);
}

/** The apostrophe keeps a spreadsheet from running it as a formula. @param {string} text */
const cell = (text) => `"${text.replace(/^(?=[=+@-])/, "'").replaceAll('"', '""')}"`;

const paths = (await readdir(INPUT_DIR, { recursive: true })).filter((path) => !basename(path).startsWith('.')).sort();
/** What the sidecars say that each kind of event means. A subject's own come later, and so win. */
const meanings = new Map();
for (const path of paths
  .filter((one) => one.endsWith('_events.json'))
  .sort((a, b) => a.split('/').length - b.split('/').length))
  for (const [event, meaning] of Object.entries(JSON.parse(await textOf(path))[column]?.Levels ?? {}))
    meanings.set(event, meaning.Description ?? meaning);
const rows = [];
for (const path of paths.filter((one) => one.endsWith('_events.tsv'))) {
  const [subject = '', recording] = [path.split('/')[0], basename(path, '_events.tsv')];
  for (const [event, count] of await countEvents(path))
    rows.push(`${[subject, recording, event, `${meanings.get(event) ?? ''}`].map(cell).join(',')},${count}\n`);
}
await mkdir(OUTPUT_DIR, { recursive: true });
await writeFile(join(OUTPUT_DIR, 'events.csv'), `subject,recording,event,meaning,count\n${rows.sort().join('')}`);
