import { quote } from '../../../lib/paths.js';
import { decodeMarkup } from '../../../lib/text/encodings.js';
import { type PipelineFile, readPipelineFile } from '../../../model/tasks/pipeline-file.js';
import { readInput } from '../../read-input.js';

/** It is checked here too, so that a mistake is named with its line. */
export async function readPipeline(file: string): Promise<PipelineFile> {
  const place = quote(file);
  return readPipelineFile(decodeMarkup(await readInput(file), place), place);
}
