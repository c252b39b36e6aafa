import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { Path, validated } from '../../lib/fields.js';
import { parseJson } from '../../lib/text/json.js';
import type { DigitalObject } from '../../model/objects/objects.js';
import type { Operation } from '../../model/operations/operations.js';
import { TreeQuery } from '../../model/routes/contract.js';
import { PathsQuery } from '../../model/routes/pages.js';
import { groupOptions } from '../kit/choices.js';
import { Form } from '../kit/forms.js';
import { Named, stateOf, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { checkIsContributor, WhyClosed } from '../objects/changing/controls.js';
import { summaryOf, titlesOf } from '../operations/operations.js';
import { UploadForm } from './upload-form.js';

const Place = z.object({ object: z.string().optional(), view: TreeQuery.shape.view, folder: Path.optional() });
type Place = z.output<typeof Place>;

function Unfinished({ uploads, titles }: { uploads: Operation[]; titles: Map<string, string> }) {
  const rows = uploads.map((upload) => {
    const { id, object, createdAt, accessPoints } = upload;
    const summary = summaryOf(upload, titles);
    const actions = (
      <div class="buttons">
        {object && (
          <a href={`/deposit?object=${object}`} data-ingest={id} aria-label={`Carry on: ${summary}`}>
            Carry on
          </a>
        )}
        <Form action="discard" on={{ ingest: id }} submit="Discard" subject={summary} />
      </div>
    );
    return [
      <a href={`/operations/${id}`}>{summary}</a>,
      <When time={createdAt} />,
      accessPoints?.sharedFolder ? <a href={`/operations/${id}`}>See its folder first</a> : actions,
    ];
  });
  return uploads.length > 0 ? (
    <>
      <h2>Unfinished uploads</h2>
      <p class="hint">
        To carry on with one, choose the same files again in the browser in which it began. They go where they were
        going.
      </p>
      <Table label="Unfinished uploads" columns={['Upload', 'Begun', '_Actions']} rows={rows} />
    </>
  ) : null;
}

function HandedBack({ transfers }: { transfers: Operation[] }) {
  return (
    <>
      {transfers.length > 0 && <h2>Handed back, and not archived</h2>}
      <Table
        label="Handed back"
        columns={['Operation', 'Folder', 'Deleted on']}
        rows={transfers.map(({ id, summary, handedBack: left }) => [
          <a href={`/operations/${id}`}>{summary}</a>,
          <code>{left?.folder}</code>,
          left?.until && <When time={left.until} />,
        ])}
      />
    </>
  );
}

function Aim({ target, place: { view, folder } }: { target: DigitalObject; place: Place }) {
  return (
    <p>
      These files go {folder ? ['into the folder ', <Named path={folder} />] : 'to the top'} of{' '}
      <a href={`/objects/${target.id}${queryStringOf({ view, folder })}`}>{target.title}</a>
      {view && `, in the view ${view}`}, as its next version. A folder keeps its name. You see first which files they
      replace.
    </p>
  );
}

async function targetOf({ client }: Visit, { object, view }: Place): Promise<DigitalObject | undefined> {
  const target = object ? await client.getObject(object, { view }) : undefined;
  if (target) checkIsContributor(target);
  return target;
}

export const depositing: Screen = {
  path: '/deposit',
  audience: 'user',
  async show(visit) {
    const { client } = visit;
    const place = visit.query(Place);
    const [target, groups, unfinished, handedBack] = await Promise.all([
      targetOf(visit, place),
      groupOptions(visit),
      client.listOperations({ kind: 'ingest', open: true, limit: 10 }),
      client.listOperations({ handedBack: true, limit: 10 }),
    ]);
    const title = target ? 'Add files' : 'Deposit';
    if (target && target.state !== 'open') return { title, content: <WhyClosed object={target} />, isNarrow: true };

    const titles = await titlesOf(
      visit,
      unfinished.items.flatMap(({ object }) => object ?? []),
    );
    const content = (
      <>
        {target && <Aim target={target} place={place} />}
        <UploadForm visit={visit} groups={groups} place={target && { ...place, object: target.id }} />
        <div id="unfinished" data-state={stateOf([...unfinished.items, ...handedBack.items].map(({ id }) => id))}>
          <Unfinished uploads={unfinished.items} titles={titles} />
          <HandedBack transfers={handedBack.items} />
        </div>
      </>
    );
    return { title, content, script: 'deposit.js', isNarrow: true };
  },
  actions: {
    async discard({ client }, form) {
      const { id, committed } = await client.getOperation(form.text('ingest'));
      if (committed)
        return { note: 'That upload has been finished since, so it was not discarded.', to: `/operations/${id}` };
      await client.discard(id);
      return { note: 'The upload is discarded.' };
    },
  },
};

/** For the page's script, which says what an upload would replace. */
export async function answerExisting(visit: Visit): Promise<Response> {
  const { c, site, pages } = visit;
  const body = (await site.readBody(c)).toString();
  return c.json(await pages.findExisting(visit.param('id'), validated(PathsQuery, parseJson(body, 'The body'))));
}
