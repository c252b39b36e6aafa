import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import type { AuditEvent } from '../../model/people/audit.js';
import { EVENT_TYPES } from '../../model/people/events.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { adminView } from '../kit/admin-frame.js';
import { Field, Filter, type Option } from '../kit/forms.js';
import { Badge, ObjectLink, Pager, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { asText, asWords, shortened } from '../kit/words.js';

const LONGEST_DETAILS = 200;

/** Of use to a program, and in the CSV. */
const TECHNICAL = new Set(['sha256', 'baseUrl', 'objectPid', 'operation', 'publication', 'publishedAt', 'token']);

function gistOf(details: object): string {
  return shortened(
    asText(Object.fromEntries(Object.entries(details).filter(([name]) => !TECHNICAL.has(name)))),
    LONGEST_DETAILS,
  );
}

export function Events({ events, hasSubjects }: { events: AuditEvent[]; hasSubjects?: boolean }) {
  const rows = events.map(({ type, time, user, subject, external, details }) => [
    <>
      {asWords(type)} {external && <Badge>reported by a client</Badge>}
    </>,
    ...(hasSubjects
      ? [subject.type === 'object' ? <ObjectLink id={subject.id} /> : `${subject.type} ${subject.id}`]
      : []),
    <When time={time} />,
    user?.name ?? 'The server',
    <span class="faint">{gistOf(details)}</span>,
  ]);
  return (
    <Table
      label="Events"
      columns={['Event', ...(hasSubjects ? ['Of'] : []), 'When', 'By', 'Details']}
      rows={rows}
      empty="No event matches."
    />
  );
}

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
    const { items, next } = await visit.client.audit.listEvents({ ...filter, type: type && [type], cursor, limit: 50 });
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
