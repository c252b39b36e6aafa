import { allPages } from '../../client/client.js';
import { queryStringOf } from '../../client/http.js';
import { pathOf } from '../../client/parts/common.js';
import { formatBytes, parseBytes } from '../../lib/quantities.js';
import type { Unit, UnitChange } from '../../model/people/users.js';
import { adminView } from '../kit/admin-frame.js';
import { nameOfRole, roleOptions, unitOptions } from '../kit/choices.js';
import { Field, Filter, FoldedForm, Form, Tick } from '../kit/forms.js';
import type { View } from '../kit/layout.js';
import { Bar, Pager, Table } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import type { FormValues, Visit } from '../kit/visit.js';
import { invitation } from './account.js';

export const userList: Screen = {
  path: '/admin/users',
  audience: 'administrator',
  async show(visit) {
    const wanted = visit.c.req.query('name')?.trim();
    if (wanted) return visit.c.redirect(pathOf('admin', 'users', wanted), 303);
    const [{ items, next }, units] = await Promise.all([
      visit.client.people.listUsers(visit.cursor),
      unitOptions(visit),
    ]);
    const content = (
      <>
        <FoldedForm title="Add a user" isOpen={items.length <= 2} action="add" submit="Add, and make a sign-in link">
          <div class="row">
            <Field name="name" label="User name" required autocomplete="off" />
            <Field name="fullName" label="Full name" autocomplete="off" />
            <Field name="email" label="E-mail" type="email" autocomplete="off" />
          </div>
          <div class="row">
            <Field name="maxRole" label="Highest role" value="MANAGER" options={roleOptions('ADMINISTRATOR')} />
            <Field name="unit" label="Home unit" options={units} />
          </div>
        </FoldedForm>
        {(next || visit.cursor) && (
          <Filter to="/admin/users" submit="Open">
            <Field name="name" label="Go to the user" />
          </Filter>
        )}
        <Table
          label="Users"
          columns={['User', 'Full name', 'Highest role', 'Home unit']}
          rows={items.map(({ name, fullName, maxRole, unit }) => [
            <a href={pathOf('admin', 'users', name)}>{name}</a>,
            fullName,
            nameOfRole(maxRole),
            unit,
          ])}
        />
        <Pager next={next} />
      </>
    );
    return adminView('Users', content);
  },
  actions: {
    async add(visit, form) {
      const { name } = await visit.client.people.addUser({
        name: form.text('name'),
        fullName: form.optional('fullName'),
        email: form.optional('email'),
        maxRole: form.text('maxRole'),
        unit: form.optional('unit'),
      });
      return invitation(visit, name);
    },
  },
};

/** Exact, so that saving a form does not round the quota. */
function exactSize(bytes: number): string {
  const fitting =
    ['PiB', 'PB', 'TiB', 'TB', 'GiB', 'GB', 'MiB', 'MB'].find(
      (unit) => bytes > 0 && bytes % (parseBytes(`1${unit}`) ?? 1) === 0,
    ) ?? 'B';
  return `${bytes / (parseBytes(`1${fitting}`) ?? 1)} ${fitting}`;
}

function UnitFields({ unit }: { unit?: Unit }) {
  return (
    <>
      <div class="row">
        <Field name="title" label="Full name" value={unit?.title} hint="As readers see it." />
        <Field
          name="quota"
          label="Quota"
          value={typeof unit?.quota === 'number' ? exactSize(unit.quota) : ''}
          hint="Such as 500 GB. Blank for no limit."
        />
      </div>
      <Field
        name="storageRoot"
        label="Storage root"
        value={unit?.storageRoot}
        hint="An empty folder on the server for its new objects. Blank for the home's archive."
      />
    </>
  );
}

function changeOf(form: FormValues): UnitChange {
  return {
    title: form.optional('title') ?? null,
    quota: form.size('quota') ?? null,
    storageRoot: form.optional('storageRoot') ?? null,
  };
}

async function oneUnit(visit: Visit, address: string): Promise<View> {
  const [unit, { items, next }] = await Promise.all([
    visit.client.people.getUnit(address),
    visit.client.people.listUnitUsers(address, visit.cursor),
  ]);
  const content = (
    <>
      <h2>{unit.address}</h2>
      <Form action="edit" on={{ unit: unit.address }} submit="Save">
        <UnitFields unit={unit} />
      </Form>
      <h2>Its users</h2>
      <Table
        label="Users of the unit"
        columns={['User', 'As', '_Remove']}
        empty="Nobody is in this unit yet. Its users can make groups in it."
        rows={items.map(({ user, admin }) => [
          user,
          admin ? 'admin' : 'user',
          <Form action="removeUser" on={{ unit: unit.address, user }} submit="Remove" subject={user} />,
        ])}
      />
      <Pager next={next} />
      <Form action="setUser" on={{ unit: unit.address }} submit="Add or change" isInline>
        <Field name="user" label="User name" required autocomplete="off" />
        <Tick name="admin" label="Administers the unit" />
      </Form>
    </>
  );
  return adminView('Units', content);
}

export const unitsScreen: Screen = {
  path: '/admin/units',
  audience: 'administrator',
  async show(visit) {
    const { people } = visit.client;
    const wanted = visit.c.req.query('unit');
    if (wanted) return oneUnit(visit, wanted);
    const [{ items, next }, organisations] = await Promise.all([
      people.listUnits(visit.cursor),
      allPages((cursor) => people.listOrganisations(cursor)),
    ]);
    const rows = items.map(({ address, title, used, quota }) => [
      <a href={`/admin/units${queryStringOf({ unit: address })}`}>{address}</a>,
      title,
      formatBytes(used),
      quota === null ? (
        'no limit'
      ) : (
        <>
          {formatBytes(quota)}
          <Bar share={used / Math.max(1, quota)} tone={used > 0.9 * quota ? 'bad' : ''} />
        </>
      ),
    ]);
    const content = (
      <>
        <p class="hint">
          A unit has the storage and the quota. Its <a href="/groups">groups</a> own the data.
        </p>
        <Table label="Units" columns={['Unit', 'Full name', '#Used', '#Quota']} rows={rows} />
        <Pager next={next} />
        <FoldedForm title="Add a unit" action="add" submit="Add the unit">
          <div class="row">
            <Field name="organisation" label="Organisation" options={organisations.map(({ name }) => name)} />
            <Field name="name" label="Short name" required />
          </div>
          <UnitFields />
        </FoldedForm>
        <FoldedForm title="Add an organisation" action="addOrganisation" submit="Add the organisation">
          <Field name="name" label="Short name" required />
          <Field name="title" label="Full name" hint="Citations give it as the publisher." />
        </FoldedForm>
      </>
    );
    return adminView('Units', content);
  },
  actions: {
    add: async ({ client }, form) =>
      client.people
        .addUnit({ organisation: form.text('organisation'), name: form.text('name'), ...changeOf(form) })
        .then(noting('The unit is added.')),
    edit: async ({ client }, form) =>
      client.people.editUnit(form.text('unit'), changeOf(form)).then(noting('Saved.', '/admin/units')),
    addOrganisation: ({ client }, form) =>
      client.people
        .addOrganisation({ name: form.text('name'), title: form.optional('title') })
        .then(noting('The organisation is added.')),
    setUser: ({ client }, form) =>
      client.people.setUnitUser(form.text('unit'), form.text('user'), form.isTicked('admin')).then(noting('Saved.')),
    removeUser: ({ client }, form) =>
      client.people.removeUnitUser(form.text('unit'), form.text('user')).then(noting('The user has left the unit.')),
  },
};
