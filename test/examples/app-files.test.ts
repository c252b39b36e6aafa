import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { defineApp } from '../../model/tasks/app-file.js';
import { valuesOf } from '../../model/tasks/parameters.js';
import { EXAMPLES, runApp } from './run-app.js';

test.for(readdirSync(join(EXAMPLES, 'apps')))('%s describes itself, and runs with no parameter set', (name) => {
  const { app } = defineApp({}, { name: 'app.yaml', bytes: readFileSync(join(EXAMPLES, 'apps', name, 'app.yaml')) });
  expect(app).toMatchObject({ name, description: expect.stringMatching(/\w/), help: expect.stringMatching(/\w/) });
  expect(() => valuesOf(app.parameters, {})).not.toThrow();
});

test("table-summary's parameters do what its arguments do, which override them", () => {
  const files = { 'a.csv': 'site,kind,n\nx,y,1\n' };
  const variables = { WHARF_PARAM_BY: 'site', WHARF_PARAM_ENCODING: '', WHARF_PARAM_DECIMAL: 'auto' };
  expect(runApp('table-summary', files, [], variables).output['summary.csv']).toContain('a.csv,x,n,');
  expect(runApp('table-summary', files, ['--by', 'kind'], variables).output['summary.csv']).toContain('a.csv,y,n,');
});

test.for([
  ['snakemake', 'snakemake'],
  ['cwl', 'cwltool'],
  ['pronom', 'pygfried'],
])('%s says how to get its program', ([name, program]) => {
  expect(runApp(name, {}, [], { PATH: '/nowhere' })).toMatchObject({
    status: 127,
    log: expect.stringContaining(`pip install ${program}`),
  });
});
