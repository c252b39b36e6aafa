import { allPages } from '../../client/client.js';
import type { OpenRule } from '../../model/objects/policies.js';
import { EVENT_TYPES, type EventType } from '../../model/people/events.js';
import type { Subscription } from '../../model/people/subscriptions.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, FoldedForm, Form, Tick } from '../kit/forms.js';
import { Badge, Secret, Table } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import { asText, asWords } from '../kit/words.js';

function OpenRules({ rules }: { rules: OpenRule[] }) {
  return (
    <>
      <h2>Open-access rules</h2>
      <Table
        label="Open-access rules"
        columns={['Opens to everyone the files with', '_Remove']}
        empty="There is none, so only publication opens files. A rule can open, say, every README without it."
        rows={rules.map(({ id, ...conditions }) => [
          asText(conditions),
          <Form action="removeRule" on={{ id }} submit="Remove" subject={asText(conditions)} />,
        ])}
      />
      <FoldedForm title="Add an open-access rule" action="addRule" submit="Open these files to everyone">
        <p class="notice warn">
          It applies at once, to private objects too. A file has to meet all of the conditions that you fill in.
        </p>
        <div class="row">
          <Field name="pattern" label="Its name matches, as with README*" />
          <Field name="view" label="It is in the view" />
        </div>
        <div class="row">
          <Field name="attribute" label="It has the attribute" />
          <Field name="value" label="With the value" />
          <Field name="group" label="Its object is owned by the group" />
        </div>
      </FoldedForm>
    </>
  );
}

function Subscriptions({ subscriptions }: { subscriptions: Subscription[] }) {
  return (
    <>
      <h2>Where events are sent</h2>
      <Table
        label="Subscriptions"
        columns={['Target', 'Events', 'State', '#Backlog', '_Remove']}
        rows={subscriptions.map(({ id, kind, url, types, failures, lastError, backlog }) => [
          url ?? "The workers' log",
          types?.map(asWords).join(', ') ?? 'All',
          failures > 0 ? (
            <>
              <Badge tone="bad">Failing</Badge> {lastError?.message}
            </>
          ) : (
            <Badge tone="good">Fine</Badge>
          ),
          backlog.toLocaleString('en'),
          kind !== 'log' && <Form action="unsubscribe" on={{ id }} submit="Remove" subject={url ?? id} />,
        ])}
      />
      <FoldedForm title="Add a webhook or a broker" action="subscribe" submit="Add">
        <Field name="url" label="Address" required hint="https://… for a webhook, or amqps://… for RabbitMQ." />
        <fieldset class="many">
          <legend>Only these events; with none ticked, all</legend>
          {EVENT_TYPES.map((type) => (
            <Tick name="types" value={type} label={asWords(type)} />
          ))}
        </fieldset>
      </FoldedForm>
    </>
  );
}

export const rulesScreen: Screen = {
  path: '/admin/rules',
  audience: 'administrator',
  async show({ client }) {
    const [{ rules }, { hosts }, subscriptions] = await Promise.all([
      client.policies.listOpenRules(),
      client.policies.listHosts(),
      allPages((cursor) => client.audit.listSubscriptions({ cursor })),
    ]);
    const content = (
      <>
        <p class="hint">
          Rules that run apps on deposits belong to each <a href="/groups">group</a>.
        </p>
        <OpenRules rules={rules} />
        <h2>Allowed hosts</h2>
        <Table
          label="Allowed hosts"
          columns={['Host', '_Remove']}
          empty="There is none, so no object can refer to files that live elsewhere."
          rows={hosts.map((host) => [host, <Form action="forbidHost" on={{ host }} submit="Remove" subject={host} />])}
        />
        <Form action="allowHost" submit="Allow" isInline>
          <Field name="host" label="Host, which every user can then read through this server" required />
        </Form>
        <Subscriptions subscriptions={subscriptions} />
      </>
    );
    return adminView('Rules', content);
  },
  actions: {
    addRule: ({ client }, form) =>
      client.policies
        .addOpenRule(
          Object.fromEntries(
            ['pattern', 'view', 'attribute', 'value', 'group'].map((name) => [name, form.optional(name)]),
          ),
        )
        .then(noting('The rule is in force.')),
    removeRule: ({ client }, form) =>
      client.policies.removeOpenRule(form.text('id')).then(noting('The rule is removed.')),
    allowHost: ({ client }, form) => client.policies.allowHost(form.text('host')).then(noting('The host is allowed.')),
    forbidHost: ({ client }, form) =>
      client.policies.forbidHost(form.text('host')).then(noting('The host is no longer allowed.')),
    unsubscribe: ({ client }, form) =>
      client.audit.removeSubscription(form.text('id')).then(noting('Events are no longer sent there.')),
    async subscribe({ client }, form) {
      const types = form.all('types') as EventType[];
      const { secret } = await client.audit.addSubscription({
        url: form.text('url'),
        types: types.length > 0 ? types : undefined,
      });
      return secret
        ? { secret: <Secret text={secret}>The webhook's requests are signed with this secret.</Secret> }
        : { note: 'Events are now sent there.' };
    },
  },
};
