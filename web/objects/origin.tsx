// How a result was computed, and what was computed from an object.

import { queryStringOf } from '../../client/http.js';
import { shellWord } from '../../lib/paths.js';
import type { MadeFolder, Provenance } from '../../model/objects/objects.js';
import type { ShownObject } from '../../model/publishing/shown-object.js';
import { TreeQuery } from '../../model/routes/contract.js';
import type { Lineage } from '../../model/tasks/lineage.js';
import { ONLY_STEP } from '../../model/tasks/step-text.js';
import { Fact, OnlyMatching, Pager, Table, ValuesFact } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { folderPage, objectAt, objectView, pageAt, viewOf } from './frame.js';

const ITEMS_SHOWN = { landing: 10, page: 100 };

function MadeFolders({ items, pageOf }: { items: MadeFolder[]; pageOf(folder: string): string }) {
  const rows = items.map(({ item, folder }) => [
    <span class="exact">{item}</span>,
    <a class="exact" href={pageOf(folder)}>
      {folder}/
    </a>,
  ]);
  return <Table label="Which item made which folder" columns={['Item of the input', 'Made the folder']} rows={rows} />;
}

export function Origin({
  shown,
  provenance,
  lineage,
}: {
  shown: ShownObject;
  provenance: Provenance;
  lineage: Lineage;
}) {
  const { app, inputs, arguments: args, settings, imageId, amended, step, each, shared, items = [] } = provenance;
  const ownSettings = Object.entries(settings).filter(([name, value]) => step?.parameters[name] !== value);
  const links = inputs.map(({ object, version, sameFilesAs, filter }) => (
    <div>
      <a href={`/objects/${object}?version=${sameFilesAs ?? version}`}>
        {lineage.objects.find(({ id }) => id === object)?.title ?? object}
      </a>
      , version {version}
      {sameFilesAs && `, whose files are published as version ${sameFilesAs}`}
      <OnlyMatching filter={filter} />
    </div>
  ));
  return (
    <>
      <h2>How it was computed</h2>
      {amended && <p>Its files were changed by hand afterwards.</p>}
      {provenance.intermediate && !shown.snapshot && (
        <p>It is an intermediate result of a pipeline, so lists and search leave it out.</p>
      )}
      <dl class="facts wide">
        <Fact name="Step">{step?.name !== ONLY_STEP && step?.name}</Fact>
        <ValuesFact name="Parameters" values={step?.parameters} />
        <Fact name="App">{`${app.name} ${app.version}`}</Fact>
        <Fact name="Image">{imageId && <code>{imageId}</code>}</Fact>
        <Fact name="Arguments">{args.length > 0 && <code>{args.map(shellWord).join(' ')}</code>}</Fact>
        <ValuesFact name="Settings" values={Object.fromEntries(ownSettings)} />
        <Fact name="Inputs">{links.length > 0 ? links : 'Not published'}</Fact>
        <Fact name="For each">{each && <code>{each}</code>}</Fact>
        <Fact name="Shared files">{shared?.length ? <code>{shared.join('\n')}</code> : null}</Fact>
      </dl>
      {items.length > 0 && <h3>Which item made which folder</h3>}
      <MadeFolders items={items.slice(0, ITEMS_SHOWN.landing)} pageOf={(folder) => folderPage(shown, folder)} />
      {items.length > ITEMS_SHOWN.landing && (
        <p>
          <a href={pageAt(shown, 'items', viewOf(shown))}>All items</a>
        </p>
      )}
    </>
  );
}

export function Results({ lineage: { object, objects, downstream } }: { lineage: Lineage }) {
  const tasks = downstream.filter(({ output, intermediate }) => output.object !== object && !intermediate);
  const results = objects.filter(({ id }) => tasks.some(({ output }) => output.object === id));
  const isReused = (id: string): boolean => tasks.every(({ output, reused }) => output.object !== id || reused);
  return results.length > 0 ? (
    <>
      <h2>Computed from it</h2>
      <ul>
        {results.map(({ id, title }) => (
          <li>
            <a href={`/objects/${id}`}>{title}</a> {isReused(id) && <span class="faint">reused from equal files</span>}
          </li>
        ))}
      </ul>
    </>
  ) : null;
}

export const madeFolders: Screen = {
  path: '/objects/:id/items',
  audience: 'anyone',
  async show(visit) {
    const [shown, tree] = [await objectAt(visit), visit.query(TreeQuery.strip())];
    const { id } = shown.object;
    const query = { ...tree, cursor: visit.cursor, limit: ITEMS_SHOWN.page };
    const { items, next } = await visit.client.computing.listMadeFolders(id, query);
    return objectView(visit, shown, 'Items', [
      <h2>Which item made which folder</h2>,
      items.length === 0 && <p>It was not computed item by item.</p>,
      <MadeFolders items={items} pageOf={(folder) => `/objects/${id}${queryStringOf({ ...tree, folder })}`} />,
      <Pager next={next} />,
    ]);
  },
};
