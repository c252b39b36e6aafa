import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import type { DigitalObject } from '../../model/objects/objects.js';
import type { Operation, StepStatus } from '../../model/operations/operations.js';
import { OPERATION_KINDS, waitsForClient } from '../../model/operations/phases.js';
import { describeUnrepaired } from '../../model/operations/warnings.js';
import { Field, Filter, Form } from '../kit/forms.js';
import { Badge, Pager, stateOf, Table, type Tone, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { shortened, withoutCommand } from '../kit/words.js';

const ROWS_PER_PAGE = 30;

export function standingOf({ state, done, waitingFor, phase, checked, handedBack }: Operation): {
  word: string;
  tone?: Tone;
} {
  if (state === 'FAILED') return { word: 'Failed', tone: 'bad' };
  if (state === 'CANCELLED') return { word: 'Cancelled' };
  const unrepaired = describeUnrepaired(checked);
  if (done && unrepaired) return { word: unrepaired, tone: 'bad' };
  if (done && handedBack?.paths.length) return { word: 'Done, with files left over', tone: 'warn' };
  if (done) return { word: 'Done', tone: 'good' };
  return waitingFor || (state === 'WAITING' && waitsForClient(phase))
    ? { word: 'Waiting', tone: 'warn' }
    : { word: 'Running', tone: 'busy' };
}

export function StateBadge({ operation }: { operation: Operation }) {
  const { word, tone } = standingOf(operation);
  return <Badge tone={tone}>{word}</Badge>;
}

/** The one thing that was asked for, or none. */
export function unlessRefused<T>(asked: Promise<T>): Promise<T[]> {
  return asked.then(
    (found) => [found],
    (error) => (error instanceof WharfError ? [] : Promise.reject(error)),
  );
}

export async function readableOf({ client }: Visit, ids: string[]): Promise<DigitalObject[]> {
  return (await Promise.all(ids.map((id) => unlessRefused(client.getObject(id))))).flat();
}

/** Of those objects that can still be read. */
export async function titlesOf(visit: Visit, ids: string[]): Promise<Map<string, string>> {
  return new Map((await readableOf(visit, ids)).map(({ id, title }) => [id, title]));
}

export function withStepNames(text: string, steps: StepStatus[] = []): string {
  return text.replace(/task (\w+)/g, (named, id) => {
    const step = steps.find(({ task }) => task.id === id);
    return step ? `the step ${step.name}` : named;
  });
}

export function summaryOf({ summary }: Operation, titles: Map<string, string>, steps?: StepStatus[]): string {
  return withStepNames(summary, steps).replace(/object (\w+)/g, (named, id) => titles.get(id) ?? named);
}

export const OperationQuery = z.object({ kind: z.enum(OPERATION_KINDS).optional(), cursor: z.string().optional() });

export function KindFilter({ to, kind }: { to: string; kind?: string }) {
  return (
    <Filter to={to} submit="Show">
      <Field name="kind" label="Kind" value={kind} options={[['', 'All'], ...OPERATION_KINDS]} />
    </Filter>
  );
}

/** A pipeline stands for its steps, unless tasks are asked for. */
export function pageOfOperations(
  { client }: Visit,
  query: z.output<typeof OperationQuery> & { troubled?: boolean },
): Promise<{ items: Operation[]; next: string | null }> {
  return client.listOperations({ ...query, steps: query.kind === 'task', limit: ROWS_PER_PAGE });
}

function Listed({ operation: { id, kind, summary, rule, state, error, object } }: { operation: Operation }) {
  const isPipeline = kind === 'pipeline';
  return (
    <>
      <a href={`/operations/${id}`}>{summary}</a>
      {rule && <p class="hint">A rule of the group has started it.</p>}
      {isPipeline && state === 'FAILED' && error && (
        <p class="fault">{shortened(withoutCommand(error.message), 200)}</p>
      )}
      {isPipeline && state === 'SUCCESSFUL' && object && (
        <p class="hint">
          <a href={`/objects/${object}`}>Its result</a>
        </p>
      )}
    </>
  );
}

export const operationList: Screen = {
  path: '/operations',
  audience: 'user',
  async show(visit) {
    const query = visit.query(OperationQuery);
    const [{ items, next }, deleted] = await Promise.all([
      pageOfOperations(visit, query),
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
                Deposits, tasks, pipelines and publications appear here. Start with a <a href="/deposit">deposit</a>.
              </>
            }
            rows={items.map((operation) => [
              <Listed operation={operation} />,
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
