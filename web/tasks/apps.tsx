import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../client/http.js';
import { type App, referenceToApp } from '../../model/tasks/apps.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, FoldedForm, Form } from '../kit/forms.js';
import { Badge, Pager, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { FieldRefusal, type Visit } from '../kit/visit.js';
import { PipelineFileFields, withPipelineIn } from './pipeline-file.js';
import { PipelineTable } from './registered.js';

function rowOf(visit: Visit, app: App): Child[] {
  const { name, version, description, image, requires, createdAt, registeredBy, retired } = app;
  const [reference, subject] = [referenceToApp(app), `${name} ${version}`];
  const mayRetire = visit.isAdministrator || visit.user?.name === registeredBy;
  const change = retired ? { action: 'reinstate', submit: 'Bring back' } : { action: 'retire', submit: 'Retire' };
  return [
    <>
      <strong>{name}</strong> {version} {retired && <Badge>Retired</Badge>}
      {(retired?.reason ?? description) && <p class="hint">{retired?.reason ?? description}</p>}
    </>,
    image ? <code>{image}</code> : 'None',
    requires.join(', '),
    <>
      <When time={createdAt} isDay /> by {registeredBy}
    </>,
    <div class="buttons">
      {!retired && (
        <a href={`/run${queryStringOf({ app: reference })}`} aria-label={`Run ${subject}`}>
          Run
        </a>
      )}
      {mayRetire && <Form {...change} on={{ app: reference }} subject={subject} />}
    </div>,
  ];
}

export const appsScreen: Screen = {
  path: '/apps',
  audience: 'user',
  async show(visit) {
    const [{ items, next }, pipelines] = await Promise.all([
      visit.client.listApps({ cursor: visit.cursor, retired: true }),
      visit.client.computing.listPipelines({ cursor: visit.c.req.query('pipelines') }),
    ]);
    const rows = items.map((app) => rowOf(visit, app));
    const content = (
      <>
        <Table
          label="Apps"
          columns={['App', 'Container image', 'Needs', 'Registered', '_Actions']}
          rows={rows}
          empty="No app is registered yet. Register the first one below."
        />
        <Pager next={next} />
        <FoldedForm title="Register an app" isOpen={items.length === 0} action="add" submit="Register" hasFile>
          <Field
            name="package"
            label="Package"
            type="file"
            accept=".zip"
            required
            hint="A ZIP of up to 64 MiB with run.sh at its top, which reads $INPUT_DIR and writes to $OUTPUT_DIR. For a larger one, use wharf app add."
          />
          <p class="hint">With an app.yaml beside run.sh, the app gets a form, and the fields below can stay empty.</p>
          <div class="row">
            <Field name="name" label="Name" />
            <Field name="version" label="Version" />
          </div>
          <Field name="description" label="What it does" />
          <Field
            name="image"
            label="Container image"
            hint="Such as python:3.12-slim. Without one, it uses the programs of the machine that runs it."
          />
          <Field name="requires" label="Properties that its environment needs" rows={2} hint="One on each line." />
        </FoldedForm>
        <h2 id="pipelines">Pipelines</h2>
        <PipelineTable
          pipelines={pipelines.items}
          empty="No pipeline is registered yet. A pipeline joins apps, and runs each on what the one before has made."
          pageOf={(pipeline) => `/run/pipeline${queryStringOf({ pipeline })}`}
        />
        <Pager next={pipelines.next} name="pipelines" at="pipelines" />
        <FoldedForm title="Register a pipeline" action="addPipeline" submit="Register the pipeline" hasFile>
          <p class="hint">Every user can then read and run it. It never changes: a change is a new version.</p>
          <PipelineFileFields />
          <div class="row">
            <Field name="name" label="Its name, unless the file says" />
            <Field name="version" label="Its version, unless the file says" />
          </div>
        </FoldedForm>
      </>
    );
    return visit.isAdministrator ? adminView('Apps', content) : { title: 'Apps and pipelines', content };
  },
  actions: {
    async add(visit, form) {
      const requires = form.lines('requires');
      const given = {
        name: form.optional('name'),
        version: form.optional('version'),
        description: form.optional('description'),
        image: form.optional('image'),
        requires: requires.length > 0 ? requires : undefined,
      };
      const { name, version, warnings } = await visit.client.addApp(given, await form.file('package'));
      visit.warning ??= warnings?.[0]?.message;
      return { note: `${name} ${version} is registered.` };
    },
    async retire({ client }, form) {
      await client.computing.retireApp(form.text('app'));
      return { note: `${form.text('app')} takes no new tasks. Its results can still be reproduced.` };
    },
    async reinstate({ client }, form) {
      await client.computing.reinstateApp(form.text('app'));
      return { note: `${form.text('app')} takes tasks again.` };
    },
    addPipeline: ({ client }, form) =>
      withPipelineIn(form, async (pipeline) => {
        const naming = { name: form.optional('name'), version: form.optional('version') };
        const lacking = (['name', 'version'] as const).filter((field) => !naming[field] && !pipeline[field]);
        if (lacking.length > 0)
          throw new FieldRefusal(
            `The pipeline needs a ${lacking.join(' and a ')}.`,
            Object.fromEntries(lacking.map((field) => [field, 'The file has none, so give one here.'])),
          );
        const { name, version } = await client.computing.addPipeline({ ...naming, pipeline });
        return { note: `${name} ${version} is registered.` };
      }),
  },
};
