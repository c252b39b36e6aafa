import { WharfError } from '../../lib/errors.js';
import type { TreeChoice } from '../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import { TreeQuery } from '../../model/routes/contract.js';
import { ARGUMENTS_HINT, appOptions, groupOptions, objectNamedBy } from '../kit/choices.js';
import { Field, Folded, Form, Tick } from '../kit/forms.js';
import { Empty } from '../kit/parts.js';
import { following, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';

const RECENT_OBJECTS = 8;

/** The version and view of the page that led here. They are for the objects that it named. */
function treeOf(visit: Visit): TreeChoice {
  return visit.query(TreeQuery.strip());
}

export const running: Screen = {
  path: '/run',
  audience: 'user',
  async show(visit) {
    const { client, c } = visit;
    const wanted = c.req.queries('object') ?? [];
    const [apps, chosen, recent, environments, groups] = await Promise.all([
      appOptions(visit),
      Promise.all(wanted.slice(0, 100).map((id) => client.getObject(id, treeOf(visit)))),
      client.listObjects({ limit: RECENT_OBJECTS }),
      client.computing.listEnvironments(),
      groupOptions(visit),
    ]);
    const offered = [...chosen, ...recent.items.filter(({ id }) => !chosen.some((one) => one.id === id))];
    const view = { title: 'Run an app', isNarrow: true };
    if (apps.length === 0)
      return {
        ...view,
        content: (
          <Empty>
            No app is registered yet. An app is a ZIP with a <code>run.sh</code>: <a href="/apps">register one</a>{' '}
            first.
          </Empty>
        ),
      };
    if (offered.length === 0)
      return {
        ...view,
        content: (
          <Empty>
            An app runs on objects, and you have none yet. <a href="/deposit">Deposit</a> some data first.
          </Empty>
        ),
      };
    const content = (
      <Form action="run" submit="Run">
        <Field
          name="app"
          label="App"
          value={c.req.query('app')}
          options={apps}
          hint={
            <>
              It runs next to the data. Its output becomes a new object, linked to its inputs.{' '}
              <a href="/apps">About the apps</a>
            </>
          }
        />
        <fieldset>
          <legend>Inputs</legend>
          {offered.map(({ id, title, version }, index) => (
            <Tick
              name="input"
              value={id}
              label={`${title}, version ${version}${(chosen[index]?.view ?? DEFAULT_VIEW) === DEFAULT_VIEW ? '' : `, view ${chosen[index]?.view}`}`}
              isTicked={index < chosen.length}
            />
          ))}
          <Field
            name="inputs"
            label="Other objects"
            rows={2}
            hint="The id or the page's address of each, one on each line."
          />
        </fieldset>
        <Field name="arguments" label="Arguments" rows={3} hint={ARGUMENTS_HINT} />
        <Field name="title" label="Title of the output" hint="By default it is named after the app and its input." />
        <Folded title="More options" action="run">
          <Field name="filter" label="Only the files that match" hint="A pattern such as **/*.csv, for all inputs." />
          <Field name="settings" label="Settings" rows={2} hint="KEY=VALUE on each line, if the app asks for any." />
          <Field
            name="environment"
            label="Where it runs"
            options={[['', 'Wherever suits the app'], ...environments.items.map(({ name }) => name)]}
          />
          <Field name="group" label="Who owns the output" options={groups} />
          <Tick name="afresh" label="Run it even if an equal task has already made the result" />
        </Folded>
      </Form>
    );
    return { ...view, content };
  },
  actions: {
    async run(visit, form) {
      const { client, c } = visit;
      const objects = new Set([...form.all('input'), ...form.lines('inputs').map(objectNamedBy)]);
      if (objects.size === 0)
        throw new WharfError('invalid-request', 'inputs: must name an object, unless you tick one above.');
      return following(
        await client.startTask({
          app: form.text('app'),
          inputs: [...objects].map((object) => ({
            object,
            ...(c.req.queries('object')?.includes(object) && treeOf(visit)),
            filter: form.optional('filter'),
          })),
          arguments: form.exactLines('arguments'),
          settings: form.pairs('settings'),
          title: form.optional('title'),
          environment: form.optional('environment'),
          group: form.optional('group'),
          reuse: !form.isTicked('afresh'),
        }),
      );
    },
  },
};
