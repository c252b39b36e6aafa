import { WharfError } from '../../../lib/errors.js';
import { ONLY_STEP } from '../../../model/tasks/step-text.js';
import { ARGUMENTS_HINT, appOptions } from '../../kit/choices.js';
import { Field, Folded, Form } from '../../kit/forms.js';
import { Empty } from '../../kit/parts.js';
import { following, type Screen, type Sequel } from '../../kit/screen.js';
import { FieldRefusal, type FormValues, type Visit } from '../../kit/visit.js';
import { AfreshTick, InputFields, NothingToRunOn, OwnerField, offerTo, orderIn, runView } from './frame.js';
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
  const order = await orderIn(visit, form);
  const work = {
    app: form.text('app'),
    arguments: form.exactLines('arguments'),
    settings: form.pairs('settings'),
    title: form.optional('title'),
    environment: form.optional('environment'),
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
    const [apps, offer, environments] = await Promise.all([
      appOptions(visit),
      offerTo(visit),
      visit.client.computing.listEnvironments(),
    ]);
    if (apps.length === 0)
      return runView(
        visit,
        'An app',
        <Empty>
          No app is registered yet. An app is a ZIP with a <code>run.sh</code>: <a href="/apps">register one</a> first.
        </Empty>,
      );
    if (offer.objects.length === 0) return runView(visit, 'An app', <NothingToRunOn />);
    const content = (
      <Form action="run" submit="Run" second={PREVIEW}>
        <Field
          name="app"
          label="App"
          value={visit.c.req.query('app')}
          options={apps}
          hint={
            <>
              It runs next to the data. Its output becomes a new object, linked to its inputs.{' '}
              <a href="/apps">About the apps</a>
            </>
          }
        />
        <InputFields offer={offer} />
        <Field name="arguments" label="Arguments" rows={3} hint={ARGUMENTS_HINT} />
        <Field name="title" label="Title of the output" hint="By default it is named after the app and its settings." />
        <OwnerField offer={offer} />
        <Folded title="Run it for each folder or file" action="run">
          <Field
            name="each"
            label="For each"
            hint="A pattern: sub-*/ means folders, and **/*.csv files. The output has a folder for each."
          />
          <Field
            name="shared"
            label="Shared files"
            rows={2}
            hint="What each run sees besides its own files. One pattern on each line, such as *.json."
          />
        </Folded>
        <Folded title="More options" action="run">
          <Field name="filter" label="Only the files that match" hint="A pattern such as **/*.csv, for all inputs." />
          <Field name="settings" label="Settings" rows={2} hint="KEY=VALUE on each line, if the app asks for any." />
          <Field
            name="environment"
            label="Where it runs"
            options={[['', 'Wherever suits the app'], ...environments.items.map(({ name }) => name)]}
          />
          <AfreshTick />
        </Folded>
      </Form>
    );
    return runView(visit, 'An app', content);
  },
  actions: { run, [PREVIEW.action]: run },
};
