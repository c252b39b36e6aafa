import { Form } from '../../kit/forms.js';
import type { Screen, Sequel } from '../../kit/screen.js';
import type { FormValues, Visit } from '../../kit/visit.js';
import { ChangingParameterFields, dropOutdatedValues, parametersIn } from '../parameters.js';
import { PipelineFileFields, typedPipeline, withPipelineIn } from '../pipeline-file.js';
import {
  AfreshTick,
  find,
  InputFields,
  isEmpty,
  NothingToRunOn,
  OwnerField,
  offerTo,
  orderIn,
  runView,
} from './frame.js';
import { PREVIEW, startOrPreview } from './preview.js';

const ASKING = (
  <p class="notice" role="status">
    Nothing has started yet. Check the pipeline's parameters below, and then run it.
  </p>
);

function run(visit: Visit, form: FormValues): Promise<Sequel> {
  return withPipelineIn(form, async (pipeline) => {
    const declared = pipeline.parameters ?? {};
    if (dropOutdatedValues(form, declared)) return { again: true, reply: ASKING };
    const parameters = parametersIn(form, declared);
    return startOrPreview(visit, form, { pipeline, parameters, ...(await orderIn(visit, form)) });
  });
}

export const runningFile: Screen = {
  path: '/run/file',
  audience: 'user',
  async show(visit) {
    const offer = await offerTo(visit);
    if (isEmpty(offer)) return runView(visit, 'A pipeline file', <NothingToRunOn />);
    const pipeline = typedPipeline(visit.typed);
    return runView(visit, 'A pipeline file', [
      <p class="hint">
        This runs it once. To run it again by name, or from a rule, <a href="/apps#pipelines">register it</a>.
      </p>,
      <Form action="run" submit="Run" second={PREVIEW} hasFile>
        <PipelineFileFields />
        <ChangingParameterFields declared={pipeline && (pipeline.parameters ?? {})} form={visit.typed} />
        <InputFields offer={offer} />
        <OwnerField offer={offer} />
        <AfreshTick />
      </Form>,
    ]);
  },
  actions: { run, find, [PREVIEW.action]: run },
};
