import { pathOf } from '../../client/parts/common.js';
import { atLeast, type Role } from '../../model/people/roles.js';
import type { Member } from '../../model/people/users.js';
import { nameOfRole, ROLE_HINT, roleOptions, unitOptions } from '../kit/choices.js';
import { Field, FoldedForm, Form, Tick } from '../kit/forms.js';
import { useVisit } from '../kit/layout.js';
import { IntermediateSwitch, ObjectList, Pager, Table, wantsIntermediate } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import { ruleActions, rulesOf } from '../tasks/rules.js';

export const groupList: Screen = {
  path: '/groups',
  audience: 'user',
  async show(visit) {
    const [{ items, next }, units, me] = await Promise.all([
      visit.client.people.listGroups(visit.cursor),
      unitOptions(visit),
      visit.client.me(),
    ]);
    const rows = items
      .filter(({ personal, unit }) => !personal && unit)
      .map(({ name, description, unit, role }) => [
        <>
          {atLeast(role, 'GUEST') ? <a href={pathOf('groups', name)}>{name}</a> : name}
          {description && <p class="hint">{description}</p>}
        </>,
        unit,
        role === 'NO_ACCESS' ? 'none' : nameOfRole(role),
        role === 'NO_ACCESS' && <Form action="join" on={{ group: name }} submit="Ask to join" subject={name} />,
      ]);
    const content = (
      <>
        <Table
          label="Groups"
          columns={['Group', 'Unit', 'Your role', '_Join']}
          rows={rows}
          empty="There are no groups yet. A group owns data together: add one below, and then its members."
        />
        <Pager next={next} />
        <FoldedForm title="Add a group" isOpen={rows.length === 0} action="add" submit="Add the group">
          <Field name="name" label="Name" required hint="Letters, digits, dots and dashes. You become its manager." />
          <Field name="description" label="Description" />
          <Field
            name="unit"
            label="Unit"
            value={me.unit}
            options={units}
            hint="Its data counts against this unit's quota."
          />
        </FoldedForm>
      </>
    );
    return { title: 'Groups', content };
  },
  actions: {
    join: ({ client }, form) =>
      client.people.joinGroup(form.text('group')).then(noting("You have asked. One of the group's managers decides.")),
    async add({ client }, form) {
      const { name } = await client.people.addGroup({
        name: form.text('name'),
        description: form.optional('description'),
        unit: form.optional('unit'),
      });
      return { to: pathOf('groups', name) };
    },
  },
};

function Members({ members, own }: { members: Member[]; own: Role }) {
  const manages = atLeast(own, 'MANAGER');
  const rows = members.map(({ user, role }) => [
    user,
    nameOfRole(role),
    (manages || user === useVisit()?.user?.name) && (
      <div class="buttons">
        {manages && role === 'MEMBERSHIP_REQUESTED' && (
          <Form action="setMember" on={{ user, role: 'MEMBER' }} submit="Accept" subject={user} />
        )}
        <Form action="removeMember" on={{ user }} submit="Remove" subject={user} />
      </div>
    ),
  ]);
  return (
    <>
      <Table label="Members" columns={['User', 'Role', '_Change']} rows={rows} empty="It has no members yet." />
      {manages && [
        <Form action="setMember" submit="Give this role" isInline>
          <Field name="user" label="User name" required autocomplete="off" />
          <Field
            name="role"
            label="Role"
            value="MEMBER"
            options={roleOptions(own === 'ADMINISTRATOR' ? 'CURATOR' : own)}
          />
        </Form>,
        <p class="hint">{ROLE_HINT} A curator also reviews publications.</p>,
      ]}
    </>
  );
}

export const groupScreen: Screen = {
  path: '/groups/:name',
  audience: 'user',
  async show(visit) {
    const { client, c } = visit;
    const { name, description, unit, role } = await client.people.getGroup(visit.param('name'));
    const manages = atLeast(role, 'MANAGER');
    const [members, objects, rules, review, used, known] = await Promise.all([
      client.people.listMembers(name, c.req.query('members')),
      client.listObjects({ group: name, intermediate: wantsIntermediate(visit), cursor: visit.cursor, limit: 20 }),
      rulesOf(visit, name, manages),
      client.publishing.getReviewRequirement(name),
      client.policies.getGroupProcessors(name),
      client.policies.listProcessors(),
    ]);
    const content = (
      <>
        <p class="faint">
          A group in {unit}. You are {nameOfRole(role)}.
          {review.required && " Its publications need a curator's approval."}
        </p>
        {description && <p class="exact">{description}</p>}
        <h2>Objects</h2>
        <ObjectList
          items={objects.items}
          empty={
            <>
              It owns nothing yet. Choose it as the owner when you <a href="/deposit">deposit</a>.
            </>
          }
        />
        <Pager next={objects.next} />
        <IntermediateSwitch />
        <h2>Members</h2>
        <Members members={members.items} own={role} />
        <Pager next={members.next} name="members" />
        {rules}
        {manages && (
          <FoldedForm title="Settings" action="save" submit="Save">
            <Field name="description" label="Description" value={description} />
            <fieldset>
              <legend>Processors that each deposit passes</legend>
              {known.processors.map((processor) => (
                <Tick
                  name="processors"
                  value={processor}
                  label={processor}
                  isTicked={used.processors.some((one) => one.name === processor)}
                />
              ))}
            </fieldset>
            {atLeast(role, 'CURATOR') && (
              <Tick name="review" label="Publications need a curator's approval" isTicked={review.required} />
            )}
          </FoldedForm>
        )}
      </>
    );
    return { title: name, content, script: 'choosing.js' };
  },
  actions: {
    setMember: (visit, form) =>
      visit.client.people
        .setMember(visit.param('name'), form.text('user'), form.text('role'))
        .then(({ user, role }) => ({ note: `${user} is now ${nameOfRole(role)}.` })),
    removeMember: (visit, form) =>
      visit.client.people.removeMember(visit.param('name'), form.text('user')).then(({ user }) => ({
        note: `${user} is no longer a member.`,
        to: user === visit.user?.name ? '/groups' : undefined,
      })),
    ...ruleActions,
    async save(visit, form) {
      const { people, policies, publishing } = visit.client;
      const { name, role } = await people.editGroup(visit.param('name'), {
        description: form.optional('description') ?? null,
      });
      // Those that stay keep their order and their options.
      const [ticked, { processors: before }] = [form.all('processors'), await policies.getGroupProcessors(name)];
      const added = ticked
        .filter((one) => !before.some((used) => used.name === one))
        .map((one) => ({ name: one, options: {} }));
      await policies.setGroupProcessors(name, {
        processors: [...before.filter((used) => ticked.includes(used.name)), ...added],
      });
      if (atLeast(role, 'CURATOR')) await publishing.requireReview(name, form.isTicked('review'));
      return { note: 'Saved.' };
    },
  },
};
