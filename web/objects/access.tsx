import ms from 'ms';
import { pathOf } from '../../client/parts/common.js';
import type { Holder } from '../../client/parts/people.js';
import { atLeast, USERS, WORLD } from '../../model/people/roles.js';
import type { ReviewerLink } from '../../model/publishing/publications.js';
import { nameOfRole, ROLE_HINT, roleOptions } from '../kit/choices.js';
import { Field, Folded, Form, Tick } from '../kit/forms.js';
import { Secret, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import type { FormValues } from '../kit/visit.js';
import { objectAt, objectView } from './frame.js';

function holderOf(form: FormValues): Holder {
  return form.text('kind') === 'group' ? { group: form.text('name') } : { user: form.text('name') };
}

function ReviewerLinks({ links }: { links: ReviewerLink[] }) {
  return (
    <>
      <h2>Reviewer links</h2>
      <Table
        label="Reviewer links"
        columns={['Shows', 'Made by', 'Creators', 'Expires', '_Revoke']}
        empty="A secret link lets a journal's reviewers read what publishing would release, without an account."
        rows={links.map(({ id, version, view, hideCreators, expiresAt, createdBy }) => [
          `Version ${version}, view ${view}`,
          createdBy,
          hideCreators ? 'hidden' : 'shown',
          <When time={expiresAt} />,
          <Form action="revokeLink" on={{ link: id }} submit="Revoke" subject={`the link to version ${version}`} />,
        ])}
      />
      <p class="hint">A link ends for good when its maker no longer manages this object.</p>
      <Form action="addLink" submit="Make a reviewer link" isInline>
        <Field
          name="expires"
          label="Valid for"
          value="90d"
          options={[
            ['7d', 'A week'],
            ['30d', '30 days'],
            ['90d', '90 days'],
            ['365d', 'A year'],
          ]}
        />
        <Tick name="hideCreators" label="Hide the creators" />
      </Form>
    </>
  );
}

export const access: Screen = {
  path: '/objects/:id/access',
  audience: 'user',
  async show(visit) {
    const shown = await objectAt(visit);
    const { id, role: own, snapshots } = shown.object;
    const manages = atLeast(own, 'MANAGER') && shown.isData;
    const [{ group, grants }, links] = await Promise.all([
      visit.client.people.getGrants(id),
      manages && visit.client.publishing.listLinks(id),
    ]);
    const released = snapshots.filter(({ audience, withdrawn }) => audience && !withdrawn);
    const rows = [
      [
        group.startsWith('~') ? (
          group.slice(1)
        ) : (
          <>
            The group <a href={pathOf('groups', group)}>{group}</a>
          </>
        ),
        group.startsWith('~') ? 'owner' : 'owner; each member has their role in it',
        null,
      ],
      ...grants.map(({ user, group: other, role }) => [
        user ?? (other === USERS ? 'All users' : `The group ${other}`),
        nameOfRole(role),
        manages && (
          <Form
            action="unshare"
            on={{ kind: user ? 'user' : 'group', name: user ?? other ?? '' }}
            submit="Remove"
            subject={user ?? other}
          />
        ),
      ]),
      ...released.map(({ audience, number, embargoedUntil }) => [
        audience === WORLD ? 'Everyone' : 'All users',
        `reads snapshot ${number}${embargoedUntil ? `, its files from ${embargoedUntil.slice(0, 10)}` : ''}`,
        null,
      ]),
    ];
    const content = (
      <>
        <h2>Who has access</h2>
        <Table label="Who has access" columns={['Who', 'Role', '_Remove']} rows={rows} />
        <p class="hint">
          The administrators of this repository, and of the object's unit, have access too. {ROLE_HINT}
        </p>
        {manages && (
          <Form action="share" submit="Share" look="primary" isInline>
            <Field
              name="kind"
              label="Share with"
              options={[
                ['user', 'A user'],
                ['group', 'A group'],
              ]}
            />
            <Field name="name" label="Name" required autocomplete="off" />
            <Field name="role" label="Role" options={roleOptions(own === 'ADMINISTRATOR' ? 'CURATOR' : own)} />
          </Form>
        )}
        {links && <ReviewerLinks links={links.items} />}
        {manages && !snapshots.some(({ publishedAt }) => publishedAt) && (
          <Folded title="Delete this object" action="remove">
            <p>
              Nobody can read it afterwards. You can bring it back from Operations for{' '}
              {ms(visit.site.deletionGraceMs, { long: true })}; then it goes for good.
            </p>
            <Form action="remove" submit="Delete" look="danger" />
          </Folded>
        )}
        {manages && (
          <p class="hint">
            If files must be destroyed in every version, <a href={`/objects/${id}/erase`}>erase them</a>.
          </p>
        )}
      </>
    );
    return objectView(visit, shown, 'Access', content);
  },
  actions: {
    share: (visit, form) =>
      visit.client.people
        .share(visit.param('id'), holderOf(form), form.text('role'))
        .then(noting(`Shared with ${form.text('name')}.`)),
    unshare: (visit, form) =>
      visit.client.people
        .unshare(visit.param('id'), holderOf(form))
        .then(noting(`No longer shared with ${form.text('name')}.`)),
    async addLink(visit, form) {
      const { url } = await visit.client.publishing.addLink(visit.param('id'), {
        expires: form.text('expires'),
        hideCreators: form.isTicked('hideCreators'),
      });
      return { secret: <Secret text={url}>Send this link to the reviewers.</Secret> };
    },
    revokeLink: (visit, form) =>
      visit.client.publishing
        .removeLink(visit.param('id'), form.text('link'))
        .then(noting('The link no longer works.')),
    remove: (visit) =>
      visit.client.people
        .deleteObject(visit.param('id'))
        .then(noting('The object is deleted. It can be restored here.', '/operations#deleted')),
  },
};
