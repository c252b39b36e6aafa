import { describeUnrepaired } from '../../model/operations/warnings.js';
import { adminView } from '../kit/admin-frame.js';
import { Form } from '../kit/forms.js';
import { Pager, Table, When } from '../kit/parts.js';
import { following, type Screen } from '../kit/screen.js';
import { asWords, shortened, withoutCommand } from '../kit/words.js';
import { KindFilter, OperationQuery, pageOfOperations } from './operations.js';

export const failures: Screen = {
  path: '/admin/failures',
  audience: 'administrator',
  async show(visit) {
    const query = visit.query(OperationQuery);
    const { items, next } = await pageOfOperations(visit, { ...query, troubled: true });
    const rows = items.map(({ id, summary, phase, error, checked, createdAt, workflowUrl }) => [
      <a href={`/operations/${id}`}>{summary}</a>,
      <>
        <strong>{asWords(phase)}:</strong>{' '}
        {error ? shortened(withoutCommand(error.message), 200) : `${describeUnrepaired(checked)}.`}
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
  actions: { retry: ({ client }, form) => client.retry(form.text('id')).then(following) },
};
