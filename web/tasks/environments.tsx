import { LOCAL_ENVIRONMENT } from '../../model/operations/runs.js';
import type { HandlerName } from '../../model/tasks/environments.js';
import {
  describeEnforcement,
  describeResources,
  type Environment,
  HANDLERS,
  type Property,
} from '../../model/tasks/environments.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, FoldedForm, Form, Tick } from '../kit/forms.js';
import { Badge, Secret, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';

function Card({ environment, pool }: { environment: Environment; pool: Property[] }) {
  const { name, handler, parallel, properties, limits, folders = [], running, waiting, nodes } = environment;
  const most = describeResources(limits);
  return (
    <section class="card">
      <h2>
        {name} <Badge>{handler}</Badge> {parallel === 0 && <Badge tone="warn">Paused</Badge>}
      </h2>
      <p>
        {running} running, {waiting} waiting.{most.length > 0 && ` A task gets at most ${most.join(', ')}.`}
      </p>
      <p>It enforces {describeEnforcement(environment)}.</p>
      <Table
        label={`Nodes of ${name}`}
        columns={['Node', 'State', 'Last seen']}
        empty={
          <>
            No node serves it yet.{' '}
            {handler === 'sandbox' ? 'If the server does not take it up within seconds, make' : 'Make'} a token, and
            start <code>wharf node</code> with it.
          </>
        }
        rows={nodes.map((node) => [
          node.name,
          node.problem ? (
            <>
              <Badge tone="bad">Unfit</Badge> {node.problem}
            </>
          ) : node.live ? (
            <Badge tone="good">Live</Badge>
          ) : (
            <Badge tone="warn">Away</Badge>
          ),
          <When time={node.seenAt} />,
        ])}
      />
      <Form action="edit" on={{ name }} submit="Save" subject={name} isInline>
        <Field name="parallel" label="Tasks at once (0 pauses it)" type="number" value={parallel} required />
        {pool.map((property) => (
          <Tick
            name="properties"
            value={property.name}
            label={property.name}
            isTicked={properties.includes(property.name)}
          />
        ))}
      </Form>
      {handler === 'sandbox' && (
        <Form action="setFolders" on={{ name }} submit="Save the folders" subject={name}>
          <Field
            name="folders"
            label="Folders that apps may read"
            rows={2}
            value={folders.join('\n')}
            hint="One on each line, such as a conda environment. Everyone's apps can read them."
          />
        </Form>
      )}
      <div class="buttons">
        <Form action="addToken" on={{ name }} submit="Make a node token" subject={name} />
        <Form action="revokeTokens" on={{ name }} submit="Revoke its node tokens" subject={name} />
        {name !== LOCAL_ENVIRONMENT && (
          <Form action="remove" on={{ name }} submit="Remove" subject={name} look="danger" />
        )}
      </div>
    </section>
  );
}

export const environmentsScreen: Screen = {
  path: '/admin/environments',
  audience: 'administrator',
  async show({ client }) {
    const [{ items }, { items: pool }] = await Promise.all([
      client.computing.listEnvironments(),
      client.computing.listProperties(),
    ]);
    const content = (
      <>
        {items.map((environment) => (
          <Card environment={environment} pool={pool} />
        ))}
        <FoldedForm title="Add an environment" action="add" submit="Add the environment">
          <div class="row">
            <Field name="name" label="Name" required />
            <Field name="handler" label="Handler" value="docker" options={[...HANDLERS]} />
          </div>
          <p class="hint">
            Only sandbox and docker contain what they run, so the others take only administrators' apps. Blank limits
            get the handler's defaults.
          </p>
          <div class="row">
            <Field name="cpus" label="CPUs for a task" type="number" />
            <Field name="memory" label="Memory for a task, such as 4 GiB" />
            <Field name="disk" label="Disk for a task, such as 20 GiB" />
            <Field name="seconds" label="Seconds for a task" type="number" />
          </div>
        </FoldedForm>
        <h2>Properties</h2>
        <Table
          label="Properties"
          columns={['Property', 'Meaning', 'Commands', '_Remove']}
          empty="A property, such as gpu or python, is what an app can need and an environment can offer. There is none yet."
          rows={pool.map(({ name, description, commands }) => [
            name,
            description,
            commands.join(', '),
            <Form action="removeProperty" on={{ name }} submit="Remove" subject={name} />,
          ])}
        />
        <FoldedForm title="Add a property" action="setProperty" submit="Add the property">
          <Field name="name" label="Name" required />
          <Field name="description" label="Meaning" />
          <Field name="commands" label="Commands that a node must have" rows={2} hint="One on each line." />
        </FoldedForm>
      </>
    );
    return adminView('Environments', content);
  },
  actions: {
    async add({ client }, form) {
      const limits = {
        cpus: form.number('cpus'),
        memory: form.size('memory'),
        disk: form.size('disk'),
        seconds: form.number('seconds'),
      };
      const { handler } = await client.computing.addEnvironment({
        name: form.text('name'),
        handler: form.text('handler') as HandlerName,
        limits,
      });
      return { note: `The environment is added.${handler === 'sandbox' ? '' : ' Now make a token for its nodes.'}` };
    },
    edit: async ({ client }, form) =>
      client.computing
        .editEnvironment(form.text('name'), { parallel: form.number('parallel'), properties: form.all('properties') })
        .then(noting('Saved.')),
    setFolders: ({ client }, form) =>
      client.computing.editEnvironment(form.text('name'), { folders: form.lines('folders') }).then(noting('Saved.')),
    remove: ({ client }, form) =>
      client.computing.removeEnvironment(form.text('name')).then(noting('The environment is removed.')),
    async addToken({ client, site }, form) {
      const { token } = await client.computing.createNodeToken(form.text('name'));
      return {
        secret: (
          <Secret text={`WHARF_URL=${site.publicUrl} WHARF_TOKEN=${token} wharf node`}>
            Start a node of {form.text('name')} with this token.
          </Secret>
        ),
      };
    },
    revokeTokens: ({ client }, form) =>
      client.computing.revokeNodeTokens(form.text('name')).then(noting('The tokens are revoked.')),
    setProperty: ({ client }, form) =>
      client.computing
        .setProperty(form.text('name'), { description: form.optional('description'), commands: form.lines('commands') })
        .then(noting('The property is added.')),
    removeProperty: ({ client }, form) =>
      client.computing.removeProperty(form.text('name')).then(noting('The property is removed.')),
  },
};
