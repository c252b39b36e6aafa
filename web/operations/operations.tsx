import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import type { Operation } from '../../model/operations/operations.js';
import { OPERATION_KINDS, waitsForClient } from '../../model/operations/phases.js';
import { describeUnrepaired } from '../../model/operations/warnings.js';
import { Field, Filter, Form } from '../kit/forms.js';
import { Badge, Pager, stateOf, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';

export function StateBadge({ operation }: { operation: Operation }) {
  const { state, done, waitingFor, phase, checked, handedBack } = operation;
  if (state === 'FAILED') return <Badge tone="bad">Failed</Badge>;
  if (state === 'CANCELLED') return <Badge>Cancelled</Badge>;
  const unrepaired = describeUnrepaired(checked);
  if (done && unrepaired) return <Badge tone="bad">{unrepaired}</Badge>;
  if (done && handedBack?.paths.length) return <Badge tone="warn">Done, with files left over</Badge>;
  if (done) return <Badge tone="good">Done</Badge>;
  return waitingFor || (state === 'WAITING' && waitsForClient(phase)) ? (
    <Badge tone="warn">Waiting</Badge>
  ) : (
    <Badge tone="busy">Running</Badge>
  );
}

/** Of those objects that can still be read. */
export async function titlesOf({ client }: Visit, ids: string[]): Promise<Map<string, string>> {
  const found = await Promise.all(
    ids.map((id) => client.getObject(id).catch((error) => (error instanceof WharfError ? [] : Promise.reject(error)))),
  );
  return new Map(found.flat().map(({ id, title }) => [id, title]));
}

export function summaryOf({ summary }: Operation, titles: Map<string, string>): string {
  return summary.replace(/object (\w+)/g, (named, id) => titles.get(id) ?? named);
}

export const OperationQuery = z.object({ kind: z.enum(OPERATION_KINDS).optional(), cursor: z.string().optional() });

export function KindFilter({ to, kind }: { to: string; kind?: string }) {
  return (
    <Filter to={to} submit="Show">
      <Field name="kind" label="Kind" value={kind} options={[['', 'All'], ...OPERATION_KINDS]} />
    </Filter>
  );
}

export const operationList: Screen = {
  path: '/operations',
  audience: 'user',
  async show(visit) {
    const query = visit.query(OperationQuery);
    const [{ items, next }, deleted] = await Promise.all([
      visit.client.listOperations({ ...query, limit: 30 }),
      visit.client.people.listDeletedObjects(visit.c.req.query('deleted')),
    ]);
    const content = (
      <>
        <KindFilter to="/operations" kind={query.kind} />
        <div data-state={stateOf(items)}>
          <Table
            label="Operations"
            columns={['Operation', 'Kind', 'State', 'Started']}
            empty={
              <>
                Deposits, tasks and publications appear here. Start with a <a href="/deposit">deposit</a>.
              </>
            }
            rows={items.map((operation) => [
              <a href={`/operations/${operation.id}`}>{operation.summary}</a>,
              operation.kind,
              <StateBadge operation={operation} />,
              <When time={operation.createdAt} />,
            ])}
          />
          <Pager next={next} />
        </div>
        {deleted.items.length > 0 && <h2 id="deleted">Deleted objects</h2>}
        <Table
          label="Deleted objects"
          columns={['Title', 'Goes for good', '_Restore']}
          rows={deleted.items.map(({ id, title, purgeAt }) => [
            title,
            <When time={purgeAt} />,
            <Form action="restore" on={{ object: id }} submit="Restore" subject={title} />,
          ])}
        />
        <Pager next={deleted.next} name="deleted" />
      </>
    );
    return { title: 'Operations', content, script: 'live.js' };
  },
  actions: {
    restore: ({ client }, form) =>
      client.people
        .restoreObject(form.text('object'))
        .then(({ id }) => ({ note: 'The object is restored.', to: `/objects/${id}` })),
  },
};
