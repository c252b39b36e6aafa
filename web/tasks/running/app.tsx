import { WharfError } from '../../../lib/errors.js';
import { ONLY_STEP } from '../../../model/tasks/step-text.js';
import { Field, Folded, Form } from '../../kit/forms.js';
import { Empty } from '../../kit/parts.js';
import { following, type Screen, type Sequel } from '../../kit/screen.js';
import { FieldRefusal, type FormValues, type Visit } from '../../kit/visit.js';
import { AppFields, ArgumentsField, appChoiceOf, dropOtherAppsValues, workIn } from '../app-fields.js';
import { earlierRequestOf, keptIn, partsOfEarlier, withoutKept } from './again.js';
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
import { PREVIEW, startOrPreview, wantsPreview } from './preview.js';

/** The user has filled in a form, and knows nothing of the pipeline of one step that is made of it. */
function withoutStep(error: unknown): unknown {
  if (!(error instanceof WharfError)) return error;
  const message = error.message.replace(`Step ${ONLY_STEP}: `, '').replaceAll(`pipeline.steps.${ONLY_STEP}.`, '');
  return / matches (?!the filter)/.test(message)
    ? new FieldRefusal(message, { each: message }, error.code)
    : new WharfError(error.code, message);
}

async function run(visit: Visit, form: FormValues): Promise<Sequel> {
  const [each, shared] = [form.optional('each'), form.lines('shared')];
  if (!each && shared.length > 0)
    throw new FieldRefusal('Shared files are for an app that runs for each folder or file.', {
      each: 'Fill this in, or clear the shared files. An app that runs once sees all files anyway.',
    });
  const before = await earlierRequestOf(visit);
  const chosen = await workIn(visit, form, before);
  if (!('app' in chosen)) return chosen;
  const order = await orderIn(visit, form, before && keptIn(form, before));
  const work = {
    ...chosen,
    title: form.optional('title'),
    environment: form.optional('environment'),
    outputView: form.optional('outputView'),
  };
  if (!each && !wantsPreview(form)) return following(await visit.client.startTask({ ...work, ...order }));
  const steps = { [ONLY_STEP]: { ...work, each, shared: shared.length > 0 ? shared : undefined } };
  return startOrPreview(visit, form, { pipeline: { steps }, ...order }).catch((error) =>
    Promise.reject(withoutStep(error)),
  );
}

export const runningApp: Screen = {
  path: '/run',
  audience: 'user',
  async show(visit) {
    const before = await earlierRequestOf(visit);
    const [choice, offer, environments, earlier] = await Promise.all([
      appChoiceOf(visit, before?.app),
      offerTo(visit),
      visit.client.computing.listEnvironments(),
      before && partsOfEarlier(visit, before),
    ]);
    if (!choice)
      return runView(
        visit,
        'An app',
        <Empty>
          No app is registered yet. An app is a ZIP with a <code>run.sh</code>: <a href="/apps">register one</a> first.
        </Empty>,
      );
    if (isEmpty(offer) && !before) return runView(visit, 'An app', <NothingToRunOn />);
    const takesArguments = !choice.chosen.parameters;
    const hasMore = Boolean(
      before && (before.environment || before.outputView || !before.reuse || before.arguments.length),
    );
    const content = (
      <Form action="run" submit="Run" second={PREVIEW}>
        <AppFields
          choice={choice}
          before={before}
          hint={
            <>
              It runs next to the data. Its output becomes a new object, linked to its inputs.{' '}
              <a href="/apps">About the apps</a>
            </>
          }
        />
        <InputFields offer={withoutKept(offer, before)}>{earlier?.ticks}</InputFields>
        {takesArguments && <ArgumentsField given={before?.arguments} />}
        <Field
          name="title"
          label="Title of the output"
          value={before?.title}
          hint="By default it is named after the app and its settings."
        />
        <OwnerField offer={{ ...offer, proposed: before?.group ?? offer.proposed }} />
        <Folded title="Run it for each folder or file" action="run" isOpen={Boolean(before?.each)}>
          <Field
            name="each"
            label="For each"
            value={before?.each}
            hint="A pattern: sub-*/ means folders, and **/*.csv files. The output has a folder for each."
          />
          <Field
            name="shared"
            label="Shared files"
            rows={2}
            value={before?.shared?.join('\n')}
            hint="What each run sees besides its own files. One pattern on each line, such as *.json."
          />
        </Folded>
        <Folded title="More options" action="run" isOpen={hasMore}>
          {!takesArguments && <ArgumentsField given={before?.arguments} />}
          <Field name="filter" label="Only the files that match" hint="A pattern such as **/*.csv, for all inputs." />
          <Field
            name="outputView"
            label="Store the output as a view"
            value={before?.outputView}
            hint="With a name here, the output becomes that view of the first input, instead of a new object."
          />
          <Field
            name="environment"
            label="Where it runs"
            value={before?.environment}
            options={[['', 'Wherever suits the app'], ...environments.items.map(({ name }) => name)]}
          />
          <AfreshTick isTicked={before && !before.reuse} />
        </Folded>
      </Form>
    );
    return runView(visit, 'An app', [earlier?.notice, content]);
  },
  actions: {
    run,
    [PREVIEW.action]: run,
    find(_, form) {
      dropOtherAppsValues(form);
      return find();
    },
  },
};
