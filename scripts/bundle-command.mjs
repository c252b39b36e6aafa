// Node.js takes about a millisecond for each module that it loads, and so `wharf` is joined into a few files.
import { relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'rolldown';

/** Loaded by most commands or made of many modules, and with no dependencies or files of their own. Others stay in node_modules. */
const JOINED_PACKAGES = /^(commander|env-paths|p-map|zod|zod-openapi|drizzle-orm|hono|@hono\/node-server|yaml)(\/|$)/;

/** Each takes with it what it imports. @type {import('rolldown').CodeSplittingGroup[]} */
const PARTS = [
  { name: 'start', tags: ['$initial'], priority: 1 },
  {
    name: 'client',
    test: /dist\/cli\/(connect|transfers\/(transfer|deposit)|waiting|options|references|printing)\.js$/,
  },
];

/**
 * Lets code find files, such as migrations and threads' entry points, beside the module that it came from.
 * @type {import('rolldown').Plugin}
 */
const keepLocations = {
  name: 'keep-locations',
  transform: {
    filter: { code: 'import.meta.url' },
    handler(code, path) {
      const original = `new URL(${JSON.stringify(relative('dist/cli', path))}, import.meta.url).href`;
      return code.replaceAll('import.meta.url', original);
    },
  },
};

/** Replaces the compiled dist/cli/main.js. Each file of commands stays a part that is loaded when it is called for. */
export async function bundleCommand() {
  await (await import(pathToFileURL('dist/cli/program.js').href)).writeListing();
  await build({
    input: 'dist/cli/main.js',
    platform: 'node',
    external: (name) => /^[@a-z]/.test(name) && !name.startsWith('dist/') && !JOINED_PACKAGES.test(name),
    plugins: [keepLocations],
    preserveEntrySignatures: false,
    output: {
      dir: 'dist/cli',
      chunkFileNames: 'part-[name].js',
      codeSplitting: { groups: PARTS },
      comments: { jsdoc: false },
    },
  });
}
