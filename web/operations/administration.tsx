import ms from 'ms';
import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { describeUnrepaired } from '../../model/operations/warnings.js';
import { EVENT_TYPES } from '../../model/people/events.js';
import type { Schedule } from '../../model/preservation/schedules.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, Filter, Form, type Option } from '../kit/forms.js';
import { Badge, Pager, Table, When } from '../kit/parts.js';
import { following, noting, type Screen } from '../kit/screen.js';
import { asWords, shortened } from '../kit/words.js';
import { Events } from '../objects/activity.js';
import { KindFilter, OperationQuery } from './operations.js';

const PURPOSES: Record<Schedule['name'], [string, string]> = {
  fixity: ['Verifies the objects that have waited longest, within a budget.', 'WHARF_VERIFY_INTERVAL'],
  purge: ['Removes deleted objects for good, once they can no longer be restored.', 'WHARF_PURGE_INTERVAL'],
};

export const schedulesScreen: Screen = {
  path: '/admin/schedules',
  audience: 'administrator',
  async show({ api }) {
    const rows = (await api.storage.listSchedules()).items.map(({ name, everyMs, paused, lastRunAt, nextRunAt }) => [
      <>
        <strong>{name}</strong>
        <p class="hint">
          {PURPOSES[name][0]} Set by <code>{PURPOSES[name][1]}</code>.
        </p>
      </>,
      ms(everyMs, { long: true }).replace(' ', '\u00a0'),
      lastRunAt ? <When time={lastRunAt} /> : 'not yet',
      paused ? <Badge tone="warn">Paused</Badge> : <When time={nextRunAt} />,
      <div class="buttons">
        <Form action="run" on={{ name }} submit="Run now" subject={name} />
        <Form action={paused ? 'resume' : 'pause'} on={{ name }} submit={paused ? 'Resume' : 'Pause'} subject={name} />
      </div>,
    ]);
    return adminView(
      'Schedules',
      <Table
        label="Schedules"
        columns={['Schedule', 'Every', 'Last', 'Next', '_Actions']}
        rows={rows}
        empty="A worker sets the schedules up when it starts. Is one running?"
      />,
    );
  },
  actions: {
    run: ({ api }, form) => api.storage.runSchedule(form.text('name')).then(noting('It has been started.')),
    pause: ({ api }, form) => api.storage.pauseSchedule(form.text('name'), true).then(noting('It is paused.')),
    resume: ({ api }, form) => api.storage.pauseSchedule(form.text('name'), false).then(noting('It runs again.')),
  },
};

export const failures: Screen = {
  path: '/admin/failures',
  audience: 'administrator',
  async show(visit) {
    const query = visit.query(OperationQuery);
    const { items, next } = await visit.api.listOperations({ ...query, troubled: true, limit: 30 });
    const rows = items.map(({ id, summary, phase, error, checked, createdAt, workflowUrl }) => [
      <a href={`/operations/${id}`}>{summary}</a>,
      <>
        <strong>{asWords(phase)}:</strong> {error ? shortened(error.message, 200) : `${describeUnrepaired(checked)}.`}
      </>,
      <When time={createdAt} />,
      <div class="buttons">
        {error && <Form action="retry" on={{ id }} submit="Retry" subject={summary} />}
        {workflowUrl && (
          <a href={workflowUrl} aria-label={`Workflow of ${summary}`}>
            Workflow
          </a>
        )}
      </div>,
    ]);
    return adminView('Failures', [
      <KindFilter to="/admin/failures" kind={query.kind} />,
      <Table
        label="Failed operations"
        columns={['Operation', 'Why', 'Started', '_Actions']}
        rows={rows}
        empty="No operation has failed. One that does appears here, as does a verification that leaves a problem unrepaired."
      />,
      <Pager next={next} />,
    ]);
  },
  actions: { retry: ({ api }, form) => api.retry(form.text('id')).then(following) },
};

const AuditQuery = z.object({
  type: z.enum(EVENT_TYPES).optional(),
  user: z.string().optional(),
  since: z.string().optional(),
  cursor: z.string().optional(),
});

export const auditScreen: Screen = {
  path: '/admin/audit',
  audience: 'administrator',
  async show(visit) {
    const { type, cursor, ...filter } = visit.query(AuditQuery);
    const { items, next } = await visit.api.audit.listEvents({ ...filter, type: type && [type], cursor, limit: 50 });
    const content = (
      <>
        <Filter to="/admin/audit" submit="Show">
          <Field
            name="type"
            label="Event"
            value={type}
            options={[['', 'All'], ...EVENT_TYPES.map((one): Option => [one, asWords(one)])]}
          />
          <Field name="user" label="By the user" value={filter.user} />
          <Field name="since" label="Since" type="date" value={filter.since} />
        </Filter>
        <Events events={items} hasSubjects />
        <Pager next={next} />
        <p>
          <a href={`${API_ROOT}/events.csv${queryStringOf({ ...filter, type })}`}>Download these as CSV</a>
        </p>
      </>
    );
    return adminView('Audit', content);
  },
};
