import { allPages } from '../../client/client.js';
import { ResourceType } from '../../lib/datacite/vocabularies.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { ORCID_SITE } from '../../lib/orcid.js';
import type { Metadata } from '../../model/objects/metadata.js';
import type { DigitalObject } from '../../model/objects/objects.js';
import { atLeast } from '../../model/people/roles.js';
import { COMMON_LICENSES, LICENSE_HINT, objectNamedBy } from '../kit/choices.js';
import { Field, Folded, FoldedForm, Form, type Option } from '../kit/forms.js';
import { useVisit } from '../kit/layout.js';
import { Badge, ObjectLink, Table } from '../kit/parts.js';
import { noting, RealConflict, type Screen } from '../kit/screen.js';
import type { FormValues, Visit } from '../kit/visit.js';
import { type Creator, oneLine, patchOf, rowsOf } from './description-form.js';
import { objectAt, objectView, orcidOf } from './frame.js';

const BLANK_CREATORS = 1;
const MORE_CREATORS = 3;

export function Needs({ metadata }: { metadata: Metadata }) {
  const needs: [string, boolean][] = [
    ['A title', true],
    ['A creator', metadata.creators.length > 0],
    ['A licence', Boolean(metadata.license)],
  ];
  const helps: [string, boolean][] = [
    ['A description', Boolean(metadata.description)],
    ['Keywords', Boolean(metadata.keywords?.length)],
  ];
  const list = (items: [string, boolean][], lacking: string) => (
    <ul class="plain checks">
      {items.map(([name, isThere]) => (
        <li>
          {name}{' '}
          {isThere ? (
            <Badge tone="good">given</Badge>
          ) : (
            <Badge tone={lacking === 'missing' ? 'warn' : undefined}>{lacking}</Badge>
          )}
        </li>
      ))}
    </ul>
  );
  return (
    <>
      <h2>Publishing needs</h2>
      {list(needs, 'missing')}
      <h3>It also helps to have</h3>
      {list(helps, 'not given')}
    </>
  );
}

function CreatorRow({ index, creator }: { index: number; creator?: Creator }) {
  const field = (name: string): string => `creators.${index}.${name}`;
  return (
    <div class="row">
      <Field
        name={field('name')}
        label={`Name of creator ${index + 1}`}
        value={oneLine(creator?.name)}
        autocomplete="off"
      />
      <Field
        name={field('orcid')}
        label="ORCID iD"
        value={creator && orcidOf(creator)?.replace(`${ORCID_SITE}/`, '')}
        autocomplete="off"
      />
      <Field name={field('affiliation')} label="Affiliation" value={oneLine(creator?.affiliation?.[0]?.name)} />
    </div>
  );
}

function Description({ object, typed }: { object: DigitalObject; typed?: FormValues }) {
  const { metadata, revision } = object;
  const wanted = typed?.optional('rows')
    ? rowsOf(typed) + (typed.optional('instead') ? MORE_CREATORS : 0)
    : metadata.creators.length + BLANK_CREATORS;
  // After a clash the form has the new revision, so that sending it again is a knowing choice.
  const basis =
    useVisit()?.refusal?.code === 'precondition-failed' ? revision : (typed?.optional('revision') ?? revision);
  return (
    <Form action="save" hidden={{ revision: basis, rows: wanted }} submit="Save">
      {/* Enter presses a form's first button. */}
      <button type="submit" class="unseen" tabindex={-1}>
        Save the description
      </button>
      <Field
        name="title"
        label="Title"
        value={oneLine(metadata.title)}
        required
        hint="Say what was measured or made, and where and when. It is what a citation shows."
      />
      <fieldset>
        <legend>Creators</legend>
        <p class="hint">
          Who is cited, in order. Write people as “Family name, Given name”. An ORCID iD, like 0000-0002-1825-0097,
          tells them from namesakes. Clear a row to remove it.
        </p>
        {Array.from({ length: wanted }, (_, index) => (
          <CreatorRow index={index} creator={metadata.creators[index]} />
        ))}
        <button type="submit" class="plain" name="instead" value="more" formnovalidate>
          More creators
        </button>
      </fieldset>
      <Field
        name="description"
        label="Description"
        rows={6}
        value={metadata.description}
        hint="What the data is, how it was made, and what someone needs to know to use it."
      />
      <Field
        name="keywords"
        label="Keywords"
        rows={3}
        value={metadata.keywords?.map(oneLine).join('\n')}
        hint="One on each line. They become filters in the search."
      />
      <Field
        name="license"
        label="Licence"
        value={metadata.license}
        suggestions={COMMON_LICENSES}
        hint={LICENSE_HINT}
        autocomplete="off"
      />
      <div class="row">
        <Field
          name="resourceType"
          label="Kind"
          value={metadata.types?.resourceTypeGeneral}
          options={[['', 'Not stated'], ...ResourceType.options]}
          hint="Harvesters take it for a dataset otherwise."
        />
        <Field name="language" label="Language" value={metadata.language} hint="A code such as en, de or pt-BR." />
      </div>
    </Form>
  );
}

async function conflictSince({ client, user }: Visit, id: string, revision = 0): Promise<RealConflict> {
  const { items } = await client.annotations.listRevisions(id, { limit: 100 });
  const isOwn = items.every((edit) => edit.number <= revision || edit.user === user?.name);
  return new RealConflict(
    'precondition-failed',
    isOwn
      ? 'You have changed this object since this form was opened, before going back or elsewhere, so nothing was saved yet. Saving again puts this text in place of that.'
      : 'Someone else has changed this object since you opened the form, so nothing was saved. Look at its overview in another tab. Saving again puts your text in place of theirs.',
  );
}

export const describing: Screen = {
  path: '/objects/:id/describe',
  audience: 'user',
  async show(visit) {
    const { client } = visit;
    const shown = await objectAt(visit);
    const { object } = shown;
    if (!atLeast(object.role, 'MEMBER'))
      throw new WharfError('forbidden', 'Describing an object takes the role contributor.');
    const [investigations, members] = await Promise.all([
      allPages((cursor) => client.studies.listInvestigations({ cursor })),
      client.publishing.listMembers(object.id),
    ]);
    const places = investigations.map(({ id, title }): Option => [id, title]);
    if (object.investigation && !investigations.some(({ id }) => id === object.investigation))
      places.push([object.investigation, 'One that you cannot see']);
    const content = (
      <div class="columns">
        <section>
          <h2>Describe it</h2>
          <Description object={object} typed={visit.typed?.exact('action') === 'save' ? visit.typed : undefined} />
          <FoldedForm title="Import a DataCite record" action="importRecord" submit="Replace the description" hasFile>
            <Field
              name="record"
              label="DataCite XML or JSON"
              type="file"
              accept=".xml,.json"
              required
              hint="It replaces all of the description, and can hold more than this form: funders, dates, places and related works."
            />
          </FoldedForm>
          <Folded title="Place it in an investigation" action="place">
            {places.length === 0 ? (
              <p>
                Your groups have no investigation yet. Add a study under <a href="/browse">Browse</a> first.
              </p>
            ) : (
              <Form action="place" submit="Place">
                <Field
                  name="investigation"
                  label="Investigation"
                  value={object.investigation}
                  options={[['', 'None'], ...places]}
                />
              </Form>
            )}
          </Folded>
          <Folded title="Make it a collection" action="addMembers" isOpen={members.items.length > 0}>
            <Table
              label="Members"
              columns={['Member', '_Remove']}
              rows={members.items.map(({ object: id, title }) => [
                <ObjectLink id={id} title={title} />,
                <Form action="removeMember" on={{ member: id }} submit="Remove" subject={title} />,
              ])}
            />
            <Form action="addMembers" submit="Add the members">
              <Field
                name="add"
                label="Objects to add"
                rows={3}
                required
                hint="The id or the page's address of each, one on each line, in order."
              />
            </Form>
          </Folded>
        </section>
        <aside class="card" aria-label="What publishing needs">
          <Needs metadata={object.metadata} />
          {atLeast(object.role, 'MANAGER') && (
            <p>
              <a href={`/objects/${object.id}/publish`}>See what would become public</a>
            </p>
          )}
        </aside>
      </div>
    );
    return objectView(visit, shown, 'Describe', content);
  },
  actions: {
    async save(visit, form) {
      const { id, metadata } = await visit.client.getObject(visit.param('id'));
      const ifRevision = form.number('revision');
      await visit.client.metadata.edit(id, patchOf(form, metadata), { ifRevision }).catch(async (error) => {
        throw systemCode(error) === 'precondition-failed' ? await conflictSince(visit, id, ifRevision) : error;
      });
      return { note: 'The description is saved.', to: `/objects/${id}` };
    },
    more: async () => ({ again: true }),
    importRecord: async (visit, form) =>
      visit.client.metadata
        .importDataCite(visit.param('id'), await form.file('record'))
        .then(noting('The record is imported.')),
    place: (visit, form) =>
      visit.client.studies.place(visit.param('id'), form.optional('investigation') ?? null).then(noting('Saved.')),
    addMembers: (visit, form) =>
      visit.client.publishing
        .editMembers(visit.param('id'), { add: form.lines('add').map(objectNamedBy) })
        .then(noting('The members are added.')),
    removeMember: (visit, form) =>
      visit.client.publishing
        .editMembers(visit.param('id'), { remove: [form.text('member')] })
        .then(noting('The member is removed.')),
  },
};
