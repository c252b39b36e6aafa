import { WharfError } from '../../lib/errors.js';
import { readLocatedYaml } from '../../lib/text/yaml.js';
import { describeMistakes } from '../../lib/text/yaml-mistakes.js';
import { Parameter } from './parameters.js';
import { Pipeline, PipelineStep } from './pipelines.js';

export interface PipelineFile {
  pipeline: Pipeline;
  /** Adds its line to the server's refusal of a step. */
  located(error: unknown): unknown;
}

const FIELDS = [Pipeline, PipelineStep, Parameter].flatMap(({ shape }) => Object.keys(shape));

const FIELDS_AT_FAULT = {
  settings: /has no parameter|The parameter /,
  app: /There is no app|No environment can| is retired/,
  environment: /There is no environment/,
  filter: /filter/,
  each: / matches /,
};

/** `place` names the file, for errors. */
export function readPipelineFile(text: string, place: string): PipelineFile {
  const yaml = readLocatedYaml(text, place);
  const { data: pipeline, error } = Pipeline.safeParse(yaml.value ?? {});
  if (error)
    throw new WharfError(
      'invalid-request',
      `The pipeline ${place} is refused. ${describeMistakes(error, yaml, FIELDS)}`,
    );
  function located(refusal: unknown): unknown {
    const step = refusal instanceof WharfError && /^Step ([^\s:]+)/.exec(refusal.message)?.[1];
    if (!step) return refusal;
    const field = Object.entries(FIELDS_AT_FAULT).find(([, words]) => words.test(refusal.message))?.[0] ?? '';
    return new WharfError(
      refusal.code,
      `The pipeline ${place} is refused in line ${yaml.lineOf(['steps', step, field])}. ${refusal.message}`,
    );
  }
  return { pipeline, located };
}
