import { WharfError } from '../../../lib/errors.js';
import { describeIssues } from '../../../lib/fields.js';
import { quote } from '../../../lib/paths.js';
import { decodeMarkup } from '../../../lib/text/encodings.js';
import { readYaml } from '../../../lib/text/yaml.js';
import { Pipeline } from '../../../model/tasks/pipelines.js';
import { readInput } from '../../read-input.js';

/** It is checked here too, so that a mistake is named in the file's own terms. */
export async function readPipeline(file: string): Promise<Pipeline> {
  const place = quote(file);
  const { data, error } = Pipeline.safeParse(readYaml(decodeMarkup(await readInput(file), place), place));
  if (error) throw new WharfError('invalid-request', `The pipeline ${place} is refused. ${describeIssues(error)}.`);
  return data;
}
