// Browsers get tus-js-client from our own address, as one module that begins with the licences of all that is in it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';

const FILE = 'dist/web/assets/tus.js';

/** @param {{ moduleIds: string[] }} chunk */
function licences({ moduleIds }) {
  const folders = new Set(moduleIds.flatMap((id) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(id) ?? []));
  const notices = [...folders].map((folder) => {
    const name = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry)) ?? 'LICENSE';
    return `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(folder, name), 'utf8')}`;
  });
  return `/*!\n${notices.join('\n')}*/`;
}

await build({ input: FILE, platform: 'browser', output: { file: FILE, minify: true, postBanner: licences } });
