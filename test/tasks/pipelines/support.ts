import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeTree, uniqueName } from '../../support/fixtures.js';
import { newApp } from '../../support/nodes.js';
import { newFolder } from '../../support/stack.js';

export const yamlFile = (text) => join(makeTree({ 'p.yaml': text }), 'p.yaml');

/** Subjects whose content no other test has, and a file that they share. */
export function subjects(count = 3) {
  const mark = uniqueName('text');
  const files = Array.from({ length: count }, (_, n) => [`sub-${n + 1}/data.txt`, `${mark} ${n + 1}`]);
  return { ...Object.fromEntries(files), 'about.json': '{}', README: 'read me' };
}

/**
 * An app that lists what it sees, and notes each run outside its workspace. It fails for an item while `control` has a
 * file fail-ITEM, and waits while that has hold-ITEM.
 */
export async function watchedApp(stack, options) {
  const control = newFolder();
  const app = await newApp(
    stack,
    `cd "$INPUT_DIR"; item=$(ls | grep sub- | head -1); echo "$item" >> '${control}/runs'; echo "working on $item"
    while [ -e '${control}/hold-'"$item" ]; do sleep 0.05; done
    if [ -e '${control}/fail-'"$item" ] || grep -rq broken .; then echo "cannot read $item" >&2; exit 3; fi
    find . -type f | sort > "$OUTPUT_DIR/seen"; find . -type f | sort | xargs cat | cksum > "$OUTPUT_DIR/sum"`,
    options,
  );
  const log = join(control, 'runs');
  const runs = () => (existsSync(log) ? readFileSync(log, 'utf8').split('\n').filter(Boolean).sort() : []);
  return { app, runs, flag: (name) => join(control, name) };
}

export const gatherer = (stack) =>
  newApp(stack, 'cd "$INPUT_DIR"; cat */sum | wc -l > "$OUTPUT_DIR/count"; cat */sum > "$OUTPUT_DIR/sums"');

export const countsOf = ({ steps }) => steps.map(({ items: { total, reused, failed } }) => [total, reused, failed]);
