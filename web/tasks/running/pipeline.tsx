import { Form } from '../../kit/forms.js';
import { Pager } from '../../kit/parts.js';
import type { Screen, Sequel } from '../../kit/screen.js';
import type { FormValues, Visit } from '../../kit/visit.js';
import { ParameterFields, parametersIn } from '../parameters.js';
import { PipelineTable, referenceTo, StepList } from '../registered.js';
import {
  AfreshTick,
  addressOf,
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

async function choosing(visit: Visit) {
  const { items, next } = await visit.client.computing.listPipelines({ cursor: visit.cursor });
  const empty = (
    <>
      No pipeline is registered yet. <a href="/apps#pipelines">Register one</a>, or run{' '}
      <a href={addressOf(visit, 'A pipeline file')}>a pipeline file</a>.
    </>
  );
  return [
    <PipelineTable
      pipelines={items}
      empty={empty}
      pageOf={(pipeline) => addressOf(visit, 'A pipeline', { pipeline })}
    />,
    <Pager next={next} />,
  ];
}

async function filling(visit: Visit, reference: string) {
  const [pipeline, offer] = await Promise.all([visit.client.computing.getPipeline(reference), offerTo(visit)]);
  if (isEmpty(offer)) return <NothingToRunOn />;
  const { name, version, description, parameters, steps } = pipeline;
  return (
    <>
      <h2>
        {name} {version}
      </h2>
      {description && <p class="exact">{description}</p>}
      <StepList steps={steps} />
      <Form action="run" hidden={{ pipeline: referenceTo(pipeline) }} submit="Run" second={PREVIEW}>
        <ParameterFields declared={parameters} />
        <InputFields offer={offer} />
        <OwnerField offer={offer} />
        <AfreshTick />
      </Form>
    </>
  );
}

async function run(visit: Visit, form: FormValues): Promise<Sequel> {
  const registered = form.text('pipeline');
  const parameters = parametersIn(form, (await visit.client.computing.getPipeline(registered)).parameters);
  return startOrPreview(visit, form, { registered, parameters, ...(await orderIn(visit, form)) });
}

export const runningPipeline: Screen = {
  path: '/run/pipeline',
  audience: 'user',
  async show(visit) {
    const reference = visit.c.req.query('pipeline');
    return runView(visit, 'A pipeline', await (reference ? filling(visit, reference) : choosing(visit)));
  },
  actions: { run, find, [PREVIEW.action]: run },
};
