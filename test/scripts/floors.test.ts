import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FLOORS } from '../../scripts/floors.mjs';
import { makeTree } from '../support/fixtures.js';
import { PROJECT } from '../support/stack.js';

function check(files) {
  const cwd = makeTree({ ...Object.fromEntries(FLOORS.flat().map((floor) => [`${floor}/empty.ts`, ''])), ...files });
  return spawnSync(process.execPath, [join(PROJECT, 'scripts/check-floors.mjs')], { cwd, encoding: 'utf8' });
}

test('lets imports point down', () => {
  const files = {
    'core/tasks/a.ts': "import { b } from '../objects/files/b.js';\nimport { c } from '../../model/transfers/c.js';",
    'workflows/a.ts': "import type { B } from '../activities/types.js';",
    'api/server.ts': "import { openServices } from '../core/open-services.js';",
  };
  expect(check(files)).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['lib/a.ts', "import type { B } from '../model/people/b.js';", 'a floor imports only'],
  ['api/a.ts', "const b = () => import('../activities/b.js');", 'a floor imports only'],
  ['core/people/a.ts', "import {\n  b,\n  c,\n} from '../objects/b.js';", 'a feature imports only'],
  ['core/search/a.ts', "export { b } from '../publishing/b.js';", 'a feature imports only'],
  ['model/people/a.ts', "import type { B } from '../tasks/b.js';", 'a feature imports only'],
  ['core/unlisted/a.ts', "import { b } from '../db/b.js';", 'a feature imports only'],
  ['web/a.tsx', "import type { B } from '../core/objects/b.js';", 'pages reach data only'],
  ['model/a.ts', "import { readFile } from 'node:fs/promises';", 'do no I/O'],
  ['workflows/a.ts', "import { b } from '../activities/b.js';", 'activities as types'],
  ['api/a.ts', "import { sql } from 'drizzle-orm';", 'belong in a use case'],
  ['api/a.ts', "import { recordEvent } from '../core/people/audit/events.js';", 'belong in a use case'],
  ['activities/a.ts', "import { openServices } from '../core/open-services.js';", 'only an entry point'],
])('refuses in %s: %s', (file, text, rule) => {
  expect(check({ [file]: text })).toMatchObject({ status: 1, stderr: expect.stringContaining(rule) });
});
