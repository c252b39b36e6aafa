import { shellWord } from '../../lib/paths.js';
import { type App, referenceToApp } from '../../model/tasks/apps.js';
import { describeResources } from '../../model/tasks/environments.js';
import { type Declared, describeKind } from '../../model/tasks/parameters.js';
import { factTable } from '../output.js';

/** A tab would be shown as its code. */
function linesOf(text: string | undefined): string[] {
  return text?.replaceAll('\t', '    ').split(/\r?\n/) ?? [];
}

function describeParameters(declared: Declared | undefined): string[] {
  if (!declared) return ['It declares no parameters, so it takes any setting.'];
  const lines = Object.entries(declared).flatMap(([name, parameter]) => {
    const usual = parameter.default === undefined ? 'has to be set' : `default: ${shellWord(parameter.default)}`;
    return [
      `  ${name}: ${describeKind(parameter)} (${usual})`,
      ...linesOf(parameter.description).map((line) => `      ${line}`),
    ];
  });
  return lines.length > 0 ? ['Parameters, for --set NAME=VALUE:', ...lines] : ['It has no parameters.'];
}

export function describeApp(app: App): string[] {
  const { retired, resources, requires } = app;
  const amounts = describeResources(resources);
  const facts = factTable([
    ['Image', app.image],
    ['Runs', app.trusted ? 'wherever it suits, also uncontained' : 'only in a sandbox or container'],
    ['Needs', [...amounts, ...requires.map((name) => `the property ${name}`)].join(', ')],
    ['Fixed arguments', app.arguments.map(shellWord).join(' ')],
    ['Keywords', app.keywords.join(', ')],
    ['Results', !app.reusable && 'are never reused'],
    ['Registered', `${app.createdAt.slice(0, 10)} by ${app.registeredBy}`],
    ['Retired', retired && [retired.at.slice(0, 10), retired.reason ?? []].flat().join(': ')],
  ]);
  const parts = [
    [referenceToApp(app), ...linesOf(app.description)],
    linesOf(app.help),
    describeParameters(app.parameters),
    facts,
  ];
  return parts.filter((lines) => lines.length > 0).flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}
