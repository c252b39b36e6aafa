// Fails where a file imports from a floor above it or beside it. Biome finds the circles between files.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { breachesOf, FLOORS } from './floors.mjs';

const IMPORT = /^(?:import|export)(?<type> type)?\b(?<names>[^;'=]*)'(?<from>[^']+)';|\bimport\('(?<late>[^']+)'\)/gm;

const breaches = FLOORS.flat()
  .flatMap((floor) => readdirSync(floor, { recursive: true, encoding: 'utf8' }).map((name) => join(floor, name)))
  .filter((file) => /\.tsx?$/.test(file))
  .flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(IMPORT)].flatMap(({ groups: { type, names = '', from, late } = {} }) => {
      const given = from ?? late ?? '';
      const target = given.startsWith('.') ? join(dirname(file), given) : given;
      const found = breachesOf({ file, target, names: names.match(/\w+/g) ?? [], isTypeOnly: Boolean(type) });
      return found.map((rule) => `${file} imports ${target}, but ${rule}.`);
    }),
  );

for (const breach of breaches) console.error(breach);
process.exitCode = breaches.length > 0 ? 1 : 0;
