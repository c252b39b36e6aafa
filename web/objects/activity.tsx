import { API_ROOT } from '../../model/routes/contract.js';
import { Pager } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { Events } from '../people/audit.js';
import { objectAt, objectView } from './frame.js';

export const activity: Screen = {
  path: '/objects/:id/activity',
  audience: 'user',
  async show(visit) {
    const shown = await objectAt(visit);
    const { id } = shown.object;
    const { items, next } = await visit.client.audit.listEvents({ object: id, cursor: visit.cursor, limit: 50 });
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
