import type { z } from 'zod';
import { quote } from '../paths.js';
import { didYouMean } from './nearest.js';
import type { LocatedYaml } from './yaml.js';

function placeOf(issue: z.core.$ZodIssue): PropertyKey[] {
  if (issue.code === 'unrecognized_keys') return [...issue.path, ...issue.keys.slice(0, 1)];
  return [...issue.path, ...((issue.code === 'custom' && issue.params?.at) || [])];
}

function wordsFor(issue: z.core.$ZodIssue, fields: string[]): string {
  const [key = ''] = issue.code === 'unrecognized_keys' ? issue.keys : [];
  const hint = key && !fields.includes(key) && didYouMean(key, fields);
  if (hint) return `there is no field ${quote(key)}.${hint}`;
  if (issue.code === 'invalid_key') return `the name ${issue.issues[0]?.message}`;
  if (issue.code !== 'invalid_type' || issue.message.startsWith('must ')) return issue.message;
  if (issue.message.endsWith('null')) return 'is empty';
  const kinds: Record<string, string> = { array: 'a list, such as [a, b]', string: 'one value' };
  return issue.message.endsWith('undefined') ? 'is missing' : `must be ${kinds[issue.expected] ?? 'a set of fields'}`;
}

/** A sentence for each of the first mistakes, with its line. `fields` are the names that the format has, at any depth. */
export function describeMistakes({ issues }: z.ZodError, { lineOf }: LocatedYaml, fields: string[]): string {
  const mistakes = issues
    .toSorted((a, b) => lineOf(placeOf(a)) - lineOf(placeOf(b)))
    .slice(0, 10)
    .map((issue) => {
      const field = issue.path.length > 0 ? `${issue.path.join('.')}: ` : '';
      return `In line ${lineOf(placeOf(issue))}, ${field}${wordsFor(issue, fields)}`.replace(/(?<!\?)$/, '.');
    });
  return mistakes.join(' ');
}
