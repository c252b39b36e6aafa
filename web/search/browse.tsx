import { WharfError } from '../../lib/errors.js';
import { encodePath, quote } from '../../lib/paths.js';
import { groupOptions } from '../kit/choices.js';
import { Field, FoldedForm } from '../kit/forms.js';
import { Empty, IntermediateSwitch, ObjectList, Pager, Table, wantsIntermediate } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';

export const browsing: Screen = {
  path: '/browse',
  audience: 'anyone',
  async show(visit) {
    const { client, pages, user, c } = visit;
    const [units, collections, studies, groups] = await Promise.all([
      pages.showUnits(),
      client.listObjects({ collections: true, cursor: c.req.query('collections'), limit: 25 }),
      user && client.studies.listStudies({ cursor: c.req.query('studies'), limit: 25 }),
      user && groupOptions(visit),
    ]);
    const content = (
      <>
        <h2>Units</h2>
        {units.length === 0 ? (
          <Empty>A unit appears here once it has published something.</Empty>
        ) : (
          <ul class="tiles">
            {units.map(({ address, title }) => (
              <li>
                <a href={`/units/${encodePath(address)}`}>{title ?? address}</a>
                {title && <span class="faint">{address}</span>}
              </li>
            ))}
          </ul>
        )}
        <h2>Collections</h2>
        <ObjectList
          items={collections.items}
          empty={`There are no collections yet.${user ? ' To make one, list its members on the Describe page of an object.' : ''}`}
        />
        <Pager next={collections.next} name="collections" />
        <h2>Studies</h2>
        {studies ? (
          <>
            <Table
              label="Studies"
              columns={['Title', 'Group', 'Manager']}
              empty="Your groups have no studies yet. A study gathers investigations, and those gather objects."
              rows={studies.items.map(({ id, title, group, manager }) => [
                <a href={`/studies/${id}`}>{title}</a>,
                group,
                manager,
              ])}
            />
            <Pager next={studies.next} name="studies" />
            <FoldedForm title="Add a study" action="add" submit="Add the study">
              <Field name="title" label="Title" required />
              <Field name="notes" label="Notes" rows={3} />
              <Field name="group" label="Who owns it" options={groups} />
            </FoldedForm>
          </>
        ) : (
          <Empty>
            Studies are for their groups' members. <a href="/sign-in?next=/browse">Sign in</a> to see yours.
          </Empty>
        )}
      </>
    );
    return { title: 'Browse', content };
  },
  actions: {
    async add({ client }, form) {
      const { id } = await client.studies.addStudy({
        title: form.text('title'),
        notes: form.optional('notes'),
        group: form.optional('group'),
      });
      return { to: `/studies/${id}` };
    },
  },
};

export const unitScreen: Screen = {
  path: '/units/:organisation/:unit',
  audience: 'anyone',
  async show(visit) {
    const wanted = `${visit.param('organisation')}/${visit.param('unit')}`;
    const [unit] = await visit.pages.showUnits({ address: wanted });
    if (!unit) throw new WharfError('not-found', `There is no unit ${quote(wanted)} that you can browse.`);
    const { items, next } = await visit.client.listObjects({
      unit: unit.address,
      intermediate: wantsIntermediate(visit),
      cursor: visit.cursor,
      limit: 50,
    });
    const empty = (
      <>
        This unit has nothing that you may read. What you <a href="/deposit">deposit</a> in one of its groups appears
        here.
      </>
    );
    return {
      title: unit.title ?? unit.address,
      content: [
        <p class="faint">The newest objects of {unit.title ? `the unit ${unit.address}` : 'this unit'}</p>,
        <ObjectList items={items} empty={empty} />,
        <Pager next={next} />,
        <IntermediateSwitch />,
      ],
    };
  },
};
