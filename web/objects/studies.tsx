import type { Child } from 'hono/jsx';
import type { Precondition } from '../../client/parts/common.js';
import type { Described, StudyChange } from '../../model/objects/studies.js';
import { Field, FoldedForm } from '../kit/forms.js';
import { Fact, ObjectList, Pager, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import type { FormValues } from '../kit/visit.js';

function About({ described, children }: { described: Described; children: Child }) {
  const { notes, startDate, endDate, people, units } = described;
  return (
    <>
      {notes && <p class="exact">{notes}</p>}
      <dl class="facts wide">
        {children}
        <Fact name="Period">{(startDate || endDate) && `${startDate ?? '…'} to ${endDate ?? '…'}`}</Fact>
        <Fact name="People">{people.map(({ name }) => name).join('; ')}</Fact>
        <Fact name="Units">{units.join(', ')}</Fact>
      </dl>
    </>
  );
}

function Editing({ described }: { described: Described }) {
  return (
    <FoldedForm title="Edit" action="edit" hidden={{ revision: described.revision }} submit="Save">
      <Field name="title" label="Title" value={described.title} required />
      <Field name="notes" label="Notes" value={described.notes} rows={4} />
      <div class="row">
        <Field name="startDate" label="Start" type="date" value={described.startDate} />
        <Field name="endDate" label="End" type="date" value={described.endDate} />
      </div>
    </FoldedForm>
  );
}

function editOf(form: FormValues): [StudyChange, Precondition] {
  const [notes = null, startDate = null, endDate = null] = ['notes', 'startDate', 'endDate'].map((name) =>
    form.optional(name),
  );
  return [{ title: form.text('title'), notes, startDate, endDate }, { ifRevision: form.number('revision') }];
}

export const studyScreen: Screen = {
  path: '/studies/:id',
  audience: 'user',
  async show(visit) {
    const study = await visit.client.studies.getStudy(visit.param('id'));
    const { items, next } = await visit.client.studies.listInvestigations({ study: study.id, cursor: visit.cursor });
    const content = (
      <>
        <About described={study}>
          <Fact name="Group">{study.group}</Fact>
          <Fact name="Manager">{study.manager}</Fact>
          <Fact name="Legal note">{study.legalNote}</Fact>
        </About>
        <h2>Investigations</h2>
        <Table
          label="Investigations"
          columns={['Title', '#Added']}
          empty="Add an investigation below. Objects are then placed in it from their Describe page."
          rows={items.map(({ id, title, createdAt }) => [
            <a href={`/investigations/${id}`}>{title}</a>,
            <When time={createdAt} isDay />,
          ])}
        />
        <Pager next={next} />
        <FoldedForm
          title="Add an investigation"
          isOpen={items.length === 0}
          action="add"
          submit="Add the investigation"
        >
          <Field name="title" label="Title" required />
        </FoldedForm>
        <Editing described={study} />
      </>
    );
    return { title: study.title, content };
  },
  actions: {
    add: async (visit, form) => ({
      to: `/investigations/${(await visit.client.studies.addInvestigation({ study: visit.param('id'), title: form.text('title') })).id}`,
    }),
    edit: (visit, form) => visit.client.studies.editStudy(visit.param('id'), ...editOf(form)).then(noting('Saved.')),
  },
};

export const investigationScreen: Screen = {
  path: '/investigations/:id',
  audience: 'user',
  async show(visit) {
    const { studies } = visit.client;
    const investigation = await studies.getInvestigation(visit.param('id'));
    const [study, { items, next }] = await Promise.all([
      studies.getStudy(investigation.study),
      studies.listPlacedObjects(investigation.id, { cursor: visit.cursor }),
    ]);
    const content = (
      <>
        <About described={investigation}>
          <Fact name="Study">
            <a href={`/studies/${study.id}`}>{study.title}</a>
          </Fact>
          <Fact name="Required schemas">{investigation.requiredSchemas.join(', ')}</Fact>
        </About>
        <h2>Objects</h2>
        <ObjectList
          items={items}
          empty="No object is here yet. Choose this investigation on an object's Describe page."
        />
        <Pager next={next} />
        <Editing described={investigation} />
      </>
    );
    return { title: investigation.title, content };
  },
  actions: {
    edit: (visit, form) =>
      visit.client.studies.editInvestigation(visit.param('id'), ...editOf(form)).then(noting('Saved.')),
  },
};
