import fc from 'fast-check';
import { expect, test } from 'vitest';
import { didYouMean } from '../../../lib/text/nearest.js';
import { defineApp } from '../../../model/tasks/app-file.js';
import { settingsFor } from '../../../model/tasks/apps.js';
import { variablesOf } from '../../../model/tasks/parameters.js';
import { PARAMETERS } from './support.js';

const HEAD = 'name: events\nversion: 1.10\n';
const read = (text, given = {}) => defineApp(given, { name: 'app.yaml', bytes: Buffer.from(text) });
const events = read(HEAD + PARAMETERS).app;

test('reads every field, with values as they were typed', () => {
  const more = `keywords: eeg\narguments: [-n, 007]\nrequires: [r]\nimage: r-base:4\nreusable: no
resources: { cpus: 0.5, memory: 2 GiB, disk: 1GB, processes: 9, timeout: 1.5h }`;
  expect(read(HEAD + PARAMETERS + more)).toEqual({
    app: {
      name: 'events',
      version: '1.10',
      description: 'Counts events above a threshold',
      help: 'Reads every table.\n<b>Writes</b> one file.',
      keywords: ['eeg'],
      arguments: ['-n', '007'],
      requires: ['r'],
      image: 'r-base:4',
      reusable: false,
      resources: { cpus: 0.5, memory: 2 ** 31, disk: 1e9, processes: 9, seconds: 5400 },
      parameters: {
        threshold: { type: 'number', minimum: 0, default: '0.50', description: 'The least amplitude that counts' },
        label: { type: 'string', default: 'none' },
        exact: { type: 'boolean', default: 'no' },
        method: { type: 'choice', choices: ['mean', 'median'], default: 'mean' },
      },
    },
  });
});

test('reads a file as Windows saves it, and takes a blank field for none', () => {
  const text = `\ufeff${HEAD}${PARAMETERS}image:\n`.replaceAll('\n', '\r\n');
  expect(read(text).app).toEqual(events);
  expect(read(Buffer.from(text, 'utf16le')).app).toEqual(events);
  expect(read(`${HEAD}parameters:`).app.parameters).toEqual({});
});

test('lets an option override the file, and each resource by itself', () => {
  const given = { version: '2', description: 'Other', image: undefined, resources: { cpus: 2, memory: undefined } };
  expect(read(`${HEAD}${PARAMETERS}image: a\nresources: { cpus: 1, memory: 1GiB }`, given).app).toEqual({
    ...events,
    version: '2',
    description: 'Other',
    image: 'a',
    resources: { cpus: 2, memory: 2 ** 30 },
  });
});

test.each([
  ['paramters: {}', 'In line 3, there is no field "paramters". Did you mean parameters?'],
  ['resources: { memory: lots }', 'resources.memory: must be a size such as 4GiB.'],
  ['resources: { memory: 4 }', 'resources.memory: must be at least 8 MiB.'],
  ['parameters:\n  a: { type: float }', 'In line 4, parameters.a.type: must be one of string, number'],
  ['parameters:\n  a: { type: choice }', 'parameters.a.choices: is missing'],
  ['parameters:\n  a: { type: integer, maximum: 3, default: 4 }', 'parameters.a.default: must be at most 3'],
  ['parameters:\n  low-cut: {}\n  LOW_CUT: {}', 'In line 5, parameters.LOW_CUT: would be the variable'],
  ['parameters: [a]', 'parameters: must be a set of fields'],
  ['help: a\n\tb: c', 'app.yaml is not valid YAML'],
])('names the mistake in %j', (text, cause) => {
  expect(() => read(HEAD + text)).toThrow(
    expect.objectContaining({ code: 'invalid-app', message: expect.stringContaining(cause) }),
  );
});

test('says what is lacking where nothing gives a name or a version', () => {
  expect(() => read('name: a')).toThrow('The app needs a version, and app.yaml gives none.');
  expect(() => defineApp({})).toThrow('needs a name and a version, and there is no app.yaml');
});

test.each([
  'runtime: python312\nhandlers: [{ url: /.*, script: auto }]',
  'name: mine\nparameters: { rate: 0.1 }',
  'image: logo.png',
  'name: a\nversion: 1\nimage: nginx:1',
  'name: a\nrequires: [postgres]\narguments: [--serve]',
  'parameters: { alpha: { default: 1 } }',
  '{{ if .Values }}: [',
  '- a',
  Buffer.from([0xff, 0xd8, 0xff]),
])("takes %j for another tool's file, in a call that gives a name and a version", (text) => {
  const given = { name: 'a', version: '1' };
  expect(read(text, given)).toEqual({
    ...defineApp(given),
    warning: expect.objectContaining({ code: 'app-file-ignored' }),
  });
});

test.each(['contained: true', 'contained: true\nresources: { cpu: 2 }', 'contained: true\n\tx'])(
  'never overlooks %j',
  (text) => {
    const outcome = Promise.resolve().then(() => read(text, { name: 'a', version: '1' }).contained);
    return expect(outcome.catch(({ code }) => code)).resolves.toBe(text.includes('\n') ? 'invalid-app' : true);
  },
);

test('takes any setting for an app that such a call registers, unless it declares parameters', () => {
  const given = { name: 'a', version: '1' };
  expect(settingsFor(read(HEAD, given).app, { any: '1' }).settings).toEqual({ any: '1' });
  expect(() => settingsFor(read(HEAD).app, { any: '1' })).toThrow('has no parameter "any".');
  expect(() => settingsFor(read(HEAD + PARAMETERS, given).app, { any: '1' })).toThrow('has no parameter "any"');
});

test.each([
  [
    { treshold: '1' },
    'The app events@1.10 has no parameter "treshold", only threshold, label, exact, method. Did you mean threshold?',
  ],
  [{ threshold: '-1' }, 'must be at least 0, not "-1"'],
  [{ threshold: '0,5' }, 'with a point for decimals'],
  [{ exact: 'maybe' }, 'must be true or false'],
  [{ method: 'Median' }, 'must be one of "mean", "median", not "Median". Did you mean median?'],
  [{ label: 'x'.repeat(4001) }, 'can have 4,000 characters at most'],
])('refuses the settings %#', (given, cause) => {
  expect(() => settingsFor(events, given)).toThrow(cause);
});

test('passes any text on as it is, and adds the defaults', () => {
  const text = fc.string({ unit: 'grapheme', maxLength: 50 });
  fc.assert(
    fc.property(text, (label) => {
      const { settings, defaulted } = settingsFor(events, { label });
      expect(defaulted).toEqual(['threshold', 'exact', 'method']);
      expect(variablesOf(settings)).toEqual({
        WHARF_PARAM_THRESHOLD: '0.50',
        WHARF_PARAM_LABEL: label,
        WHARF_PARAM_EXACT: 'false',
        WHARF_PARAM_METHOD: 'mean',
      });
    }),
    { seed: 17 },
  );
});

test.each([
  ['LOW_CUT', 'low-cut'],
  ['thersold', 'threshold'],
  ['thresh', 'threshold'],
  ['hihg-cut', 'high-cut'],
  ['typo', undefined],
  ['x', undefined],
])('takes %s for %s', (typed, meant) => {
  expect(didYouMean(typed, ['n', 'low-cut', 'high-cut', 'threshold'])).toBe(meant ? ` Did you mean ${meant}?` : '');
});
