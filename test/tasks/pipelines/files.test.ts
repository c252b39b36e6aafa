import fc from 'fast-check';
import { expect, test } from 'vitest';
import { valuesOf, withValues } from '../../../model/tasks/parameters.js';
import { readPipelineFile } from '../../../model/tasks/pipeline-file.js';

const read = (text) => readPipelineFile(text, '"p.yaml"').pipeline;
const placeholder = (name) => `\${${name}}`;

test.for([
  ['steps:\n  a:\n    app: x\n    foreach: y', 'In line 4, steps.a: Unrecognized key: "foreach"'],
  ['steps:\r\n  a: { app: x }\r\n  b:\r\n    after: a', 'In line 3, steps.b.app: is missing'],
  ['steps:\n  a:\n    app: x\n    after: z', 'In line 4, steps: have no z, which a comes after'],
  ['steps:\n  a:\n    app: x\n    shared: [y]', 'In line 4, steps.a.shared: needs `each`'],
  ['steps:\n  a:\n    app: x\n    arguments: --fast', 'In line 4, steps.a.arguments: must be a list'],
  ['steps:\n  a:\n    app: x\n    each: *.csv', 'line 4'],
  ['steps:\n  a: { app: x }\n  a: { app: y }', 'line 3'],
  ['steps:\n  a b: { app: x }', 'In line 2, steps.a b: the name must be'],
  [
    'parameters:\n  t:\n    type: number\n    default: 0,5\nsteps: { a: { app: x } }',
    'In line 4, parameters.t.default: must be a number, with a point',
  ],
  ['parameters:\n  t: { type: float }\nsteps: { a: { app: x } }', 'In line 2, parameters.t.type'],
  ['', 'In line 1, steps: is missing'],
])('names the line of a mistake: %$', ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});

test('checks values against their parameters, and keeps them as they were typed', () => {
  const { parameters } = read(`parameters:
    n: { type: integer, default: 007, maximum: 9 }
    on: { type: boolean }
    mode: { choices: [fast, slow], default: fast }\nsteps: { a: { app: x } }`);
  expect(valuesOf(parameters, { on: 'Yes' })).toEqual({ n: '007', on: 'true', mode: 'fast' });
  for (const [given, message] of [
    [{}, 'on has no default'],
    [{ on: 'maybe' }, 'must be true or false'],
    [{ on: 'no', n: '1.5' }, 'must be a whole number'],
    [{ on: 'no', n: '10' }, 'must be at most 9'],
    [{ on: 'no', mode: 'Fast' }, 'must be one of "fast", "slow"'],
    [{ on: 'no', m: '1' }, 'no parameter "m", only n, on, mode'],
  ])
    expect(() => valuesOf(parameters, given)).toThrow(message);
});

test('puts any value in once and as it is, and leaves what is not declared', () => {
  const values = fc.oneof(fc.string(), fc.constantFrom(placeholder('a'), '$&', '$1'));
  const rest = `${placeholder('b')} ${placeholder('constructor')}`;
  const holds = fc.property(
    values,
    (a) => withValues(`${placeholder('a')} ${rest}`, { a }, new Set()) === `${a} ${rest}`,
  );
  fc.assert(holds, { seed: 1 });
});
