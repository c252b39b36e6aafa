// A pipeline's YAML in a form: pasted, or chosen as a file.

import { WharfError } from '../../lib/errors.js';
import { type PipelineFile, readPipelineFile } from '../../model/tasks/pipeline-file.js';
import { Field } from '../kit/forms.js';
import { FieldRefusal, type FormValues } from '../kit/visit.js';
import { shortened } from '../kit/words.js';

const MOST_BYTES = 256 * 1024;

export function PipelineFileFields() {
  return (
    <>
      <Field name="file" label="Pipeline file" type="file" accept=".yaml,.yml,.json" />
      <Field name="yaml" label="Or its text" rows={12} isCode hint="YAML. A file that you choose replaces this." />
    </>
  );
}

function read(form: FormValues): PipelineFile {
  return readPipelineFile(form.exact('yaml') ?? '', 'file');
}

/** A text area has no line numbers, so the lines that a refusal names are quoted below it. */
function atItsLines(error: unknown, form: FormValues): unknown {
  if (!(error instanceof WharfError) || error instanceof FieldRefusal) return error;
  const lines = form.exact('yaml')?.split('\n') ?? [];
  const numbers = new Set([...error.message.matchAll(/\b(?:in|at) line (\d+)/gi)].map(([, number]) => Number(number)));
  const quoted = [...numbers].map((number) => `Line ${number}: ${shortened(lines[number - 1]?.trim() ?? '', 120)}`);
  const message = error.message.replace(/^file is/, 'The pipeline file is');
  return quoted.length > 0 ? new FieldRefusal(message, { yaml: quoted.join('\n') }, error.code) : error;
}

/** Hands `use` what `PipelineFileFields` have sent. Its refusal of a step gets that step's line too. */
export async function withPipelineIn<T>(
  form: FormValues,
  use: (pipeline: PipelineFile['pipeline']) => Promise<T>,
): Promise<T> {
  await form.moveFileToText('file', 'yaml', MOST_BYTES);
  if (!form.optional('yaml'))
    throw new FieldRefusal('There is no pipeline yet.', { yaml: 'Choose a file above, or paste its text here.' });
  try {
    const { pipeline, located } = read(form);
    return await use(pipeline).catch((error) => Promise.reject(located(error)));
  } catch (error) {
    throw atItsLines(error, form);
  }
}

/** Undefined while the text has a mistake. */
export function typedPipeline(form: FormValues | undefined): PipelineFile['pipeline'] | undefined {
  try {
    return form && read(form).pipeline;
  } catch (error) {
    if (error instanceof WharfError) return undefined;
    throw error;
  }
}
