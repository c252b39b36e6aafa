import { queryStringOf } from '../../client/http.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, FoldedForm } from '../kit/forms.js';
import { Pager, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { FieldRefusal } from '../kit/visit.js';
import { PipelineFileFields, withPipelineIn } from './pipeline-file.js';
import { PipelineTable } from './registered.js';

export const appsScreen: Screen = {
  path: '/apps',
  audience: 'user',
  async show(visit) {
    const [{ items, next }, pipelines] = await Promise.all([
      visit.client.listApps({ cursor: visit.cursor }),
      visit.client.computing.listPipelines({ cursor: visit.c.req.query('pipelines') }),
    ]);
    const rows = items.map(({ name, version, description, image, requires, createdAt }) => [
      <>
        <strong>{name}</strong> {version}
        {description && <p class="hint">{description}</p>}
      </>,
      image ? <code>{image}</code> : 'None',
      requires.join(', '),
      <When time={createdAt} isDay />,
      <a href={`/run${queryStringOf({ app: `${name}@${version}` })}`} aria-label={`Run ${name} ${version}`}>
        Run
      </a>,
    ]);
    const content = (
      <>
        <Table
          label="Apps"
          columns={['App', 'Container image', 'Needs', 'Registered', '_Run']}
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
          <div class="row">
            <Field name="name" label="Name" required />
            <Field name="version" label="Version" required />
          </div>
          <Field name="description" label="What it does" />
          <Field
            name="image"
            label="Container image"
            required={!visit.isAdministrator}
            hint="Such as python:3.12-slim. Only an administrator's app may run without one."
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
    async add({ client }, form) {
      const app = {
        name: form.text('name'),
        version: form.text('version'),
        description: form.optional('description'),
        image: form.optional('image'),
        requires: form.lines('requires'),
      };
      await client.addApp(app, await form.file('package'));
      return { note: `${app.name} ${app.version} is registered.` };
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
