import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { readLocatedYaml } from '../../lib/text/yaml.js';
import { Pipeline } from './pipelines.js';

export interface PipelineFile {
  pipeline: Pipeline;
  /** Adds its line to the server's refusal of a step. */
  located(error: unknown): unknown;
}

function placeOf(issue: z.core.$ZodIssue): PropertyKey[] {
  if (issue.code === 'unrecognized_keys') return [...issue.path, ...issue.keys.slice(0, 1)];
  return [...issue.path, ...((issue.code === 'custom' && issue.params?.at) || [])];
}

function wordsFor(issue: z.core.$ZodIssue): string {
  if (issue.code === 'invalid_key') return `the name ${issue.issues[0]?.message}`;
  if (issue.code !== 'invalid_type') return issue.message;
  if (issue.message.endsWith('null')) return 'is empty';
  const kinds: Record<string, string> = { array: 'a list, such as [a, b]', string: 'one value' };
  return issue.message.endsWith('undefined') ? 'is missing' : `must be ${kinds[issue.expected] ?? 'a set of fields'}`;
}

const FIELDS_AT_FAULT = {
  app: /There is no app|No environment can/,
  environment: /There is no environment/,
  filter: /filter/,
  each: / matches /,
};

/** `place` names the file, for errors. */
export function readPipelineFile(text: string, place: string): PipelineFile {
  const { value, lineOf } = readLocatedYaml(text, place);
  const { data: pipeline, error } = Pipeline.safeParse(value ?? {});
  if (error) {
    const mistakes = error.issues.slice(0, 10).map((issue) => {
      const field = issue.path.length > 0 ? `${issue.path.join('.')}: ` : '';
      return `In line ${lineOf(placeOf(issue))}, ${field}${wordsFor(issue)}.`;
    });
    throw new WharfError('invalid-request', `The pipeline ${place} is refused. ${mistakes.join(' ')}`);
  }
  function located(refusal: unknown): unknown {
    const step = refusal instanceof WharfError && /^Step ([^\s:]+)/.exec(refusal.message)?.[1];
    if (!step) return refusal;
    const field = Object.entries(FIELDS_AT_FAULT).find(([, words]) => words.test(refusal.message))?.[0] ?? '';
    return new WharfError(
      refusal.code,
      `The pipeline ${place} is refused in line ${lineOf(['steps', step, field])}. ${refusal.message}`,
    );
  }
  return { pipeline, located };
}
