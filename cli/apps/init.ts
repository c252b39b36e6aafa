import { mkdir, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { messageOf, WharfError } from '../../lib/errors.js';
import { Name } from '../../lib/fields.js';
import { exists } from '../../lib/files/files.js';
import { quote, shellWord } from '../../lib/paths.js';
import { APP_ENTRY_POINT, APP_FILES } from '../../model/tasks/apps.js';
import { print } from '../output.js';

const SCRIPT = `#!/bin/sh
# It starts in a copy of this folder, reads $INPUT_DIR, and writes its result to $OUTPUT_DIR.
# To run a script of your own instead, put that beside this file, and replace all below with a line such as:
#   exec python3 analyse.py "$INPUT_DIR" "$OUTPUT_DIR" --pattern "$WHARF_PARAM_PATTERN"
set -eu

cd "$INPUT_DIR"
find . -type f -name "$WHARF_PARAM_PATTERN" | sort > "$OUTPUT_DIR/files.txt"
echo "Files that match: $(wc -l < "$OUTPUT_DIR/files.txt")"
`;

const ABOUT_THE_SCRIPT = `description: Lists the files whose names match a pattern
help: |
  Writes files.txt, with a line for each file.

# Each is a field of the form, and reaches run.sh as a variable: pattern as $WHARF_PARAM_PATTERN.
parameters:
  pattern: { type: string, default: "*", description: "The names to list, such as *.csv" }
`;

const BLANK = `# description: What it does, in one line
# help: |
#   What it reads and writes.

# Each is a field of the form, and reaches run.sh as a variable: threshold as $WHARF_PARAM_THRESHOLD.
parameters:
`;

const MORE = `  # threshold: { type: number, minimum: 0, maximum: 1, default: 0.5 }
  # rounds: { type: integer, minimum: 1 }
  # verbose: { type: boolean, default: false }
  # method: { type: choice, choices: [mean, median], default: mean }

# image: python:3.12-slim
# resources: { cpus: 1, memory: 2GiB, disk: 10GiB, timeout: 1h }
`;

function nameFor(folder: string, given: string | undefined): string {
  const plain = basename(resolve(folder)).normalize('NFKD').replace(/\p{M}/gu, '');
  const { data, error } = Name.safeParse(given ?? plain.replace(/[^\w.+-]+/g, '-').replace(/^[\W_]+|-+$/g, ''));
  if (error) throw new InvalidArgumentError(`--name ${error.issues[0]?.message}.`);
  return data;
}

/** A folder that has its run.sh gets only an app.yaml. */
export async function initApp(folder: string, givenName?: string): Promise<void> {
  const name = nameFor(folder, givenName);
  const files: Record<string, string> = {};
  try {
    await mkdir(folder, { recursive: true });
    for (const file of APP_FILES)
      if (await exists(join(folder, file)))
        throw new WharfError('already-exists', `${quote(folder)} has an ${file} already. Nothing was written.`);
    const hasScript = await exists(join(folder, APP_ENTRY_POINT));
    files[APP_FILES[0]] = `name: "${name}"\nversion: "1"\n${hasScript ? BLANK : ABOUT_THE_SCRIPT}${MORE}`;
    if (!hasScript) files[APP_ENTRY_POINT] = SCRIPT;
    for (const [file, text] of Object.entries(files))
      await writeFile(join(folder, file), text, { flag: 'wx', mode: file === APP_ENTRY_POINT ? 0o755 : 0o644 });
  } catch (error) {
    if (error instanceof WharfError) throw error;
    throw new WharfError('invalid-path', `No app can be written to ${quote(folder)}: ${messageOf(error)}.`);
  }
  print({ name, version: '1', folder: resolve(folder), files: Object.keys(files) }, [
    `Wrote ${Object.keys(files)
      .map((file) => join(folder, file))
      .join(' and ')}.`,
    `Try it on a folder of data:  wharf app try ${shellWord(folder)} FOLDER`,
    `Register it:                 wharf app add ${shellWord(folder)}`,
  ]);
}
