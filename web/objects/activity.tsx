import type { AuditEvent } from '../../model/people/audit.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { Badge, ObjectLink, Pager, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { asText, asWords, shortened } from '../kit/words.js';
import { objectAt, objectView } from './frame.js';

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

export const activity: Screen = {
  path: '/objects/:id/activity',
  audience: 'user',
  async show(visit) {
    const shown = await objectAt(visit);
    const { id } = shown.object;
    const { items, next } = await visit.api.audit.listEvents({ object: id, cursor: visit.cursor, limit: 50 });
    const content = [
      <h2>Audit trail</h2>,
      <Events events={items} />,
      <Pager next={next} />,
      <p>
        <a href={`${API_ROOT}/events.csv?object=${id}`}>Download it as CSV</a>
      </p>,
    ];
    return objectView(visit, shown, 'Activity', content);
  },
};
