// What the pages that move and remove share: the files and folders that were ticked.

import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { queryStringOf } from '../../../client/http.js';
import { WharfError } from '../../../lib/errors.js';
import { nameOf } from '../../../lib/paths.js';
import { countOf, formatBytes } from '../../../lib/quantities.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { repeated, TreeQuery } from '../../../model/routes/contract.js';
import type { Selection } from '../../../model/routes/pages.js';
import type { View } from '../../kit/layout.js';
import { Badge, Empty, Named, ObjectLink, Table } from '../../kit/parts.js';
import type { FormValues, Visit } from '../../kit/visit.js';
import { shortened } from '../../kit/words.js';
import { checkIsContributor, fromForm, WhyClosed } from './controls.js';

const Ticked = z.object({
  view: TreeQuery.shape.view,
  folder: z.string().default('').transform(fromForm),
  name: repeated(z.array(z.string().transform(fromForm))).default([]),
  /** The version that the page before has listed. */
  base: TreeQuery.shape.version,
});

export interface Selected extends Selection {
  view?: string;
  folder: string;
}

/** `base` is the version in which the user last saw them. */
export async function selectedOn(visit: Visit, base?: number): Promise<Selected> {
  const { view, folder, name: names, ...query } = visit.query(Ticked);
  const selection = await visit.pages.showSelection(visit.param('id'), {
    view,
    folder: folder || undefined,
    names,
    base: base ?? query.base,
  });
  return { ...selection, view, folder };
}

/** The name of one, or the number of several. */
export function inWords({ items }: Selection): string {
  const [first] = items;
  if (first && items.length === 1) return `“${shortened(nameOf(first.path), 60)}”`;
  const folders = items.filter(({ isFolder }) => isFolder).length;
  const counts = [
    folders > 0 && countOf(folders, 'folder'),
    folders < items.length && countOf(items.length - folders, 'file'),
  ];
  return counts.filter(Boolean).join(' and ');
}

export function filesIn({ items }: Selection): string {
  return countOf(
    items.reduce((sum, { files }) => sum + files, 0),
    'file',
  );
}

/** What a form was sent for, provided that it still is what that form has shown. */
export async function confirmedBy(visit: Visit, form: FormValues): Promise<Selected & { base?: number }> {
  const base = form.number('base');
  const selected = await selectedOn(visit, base);
  const { items } = selected;
  if (items.length > 0 && items.length === form.number('count') && !items.some(({ isChanged }) => isChanged))
    return { ...selected, base };
  throw new WharfError(
    'object-changed',
    'The files have changed since this page was opened, so nothing was done. This is how they are now.',
  );
}

function Listed({ selected: { items, gone } }: { selected: Selected }) {
  const rows = items.map(({ path, isFolder, isChanged, files, bytes }) => [
    <>
      <span class="exact">{isFolder ? `${path}/` : path}</span> {isChanged && <Badge tone="warn">changed</Badge>}
    </>,
    files.toLocaleString('en'),
    formatBytes(bytes),
  ]);
  return (
    <>
      {gone.length > 0 && (
        <p class="notice warn">
          No longer there: {gone.map((path, index) => [index > 0 && ', ', <Named path={path} />])}.
        </p>
      )}
      {items.some(({ isChanged }) => isChanged) && (
        <p class="notice warn">
          What is marked as changed is no longer as it was in the version that you were looking at.
        </p>
      )}
      <Table label="Selected" columns={['Selected', '#Files', '#Size']} rows={rows} />
    </>
  );
}

interface Confirmation {
  title: string;
  form: Child;
}

/** The page around a form, which is left out where nothing can be changed. */
export async function selectionView(
  visit: Visit,
  confirm: (selected: Selected, object: DigitalObject) => Confirmation | Promise<Confirmation>,
): Promise<View> {
  const object = await visit.client.getObject(visit.param('id'));
  checkIsContributor(object);
  const selected = await selectedOn(visit, visit.typed?.number('base'));
  const { items, gone, view, folder } = selected;
  const isPossible = items.length > 0 && object.state === 'open';
  const { title, form } = isPossible
    ? await confirm(selected, object)
    : { title: 'Nothing to change', form: undefined };

  const content = (
    <>
      <p class="faint">
        In <ObjectLink {...object} />
        {view && `, in the view ${view}`}
      </p>
      {items.length + gone.length === 0 && <Empty>Nothing was ticked. Tick files or folders in the list first.</Empty>}
      <Listed selected={selected} />
      <WhyClosed object={object} />
      {form}
      <p>
        <a href={`/objects/${object.id}${queryStringOf({ view, folder: folder || undefined })}#files`}>
          Back to the files
        </a>
      </p>
    </>
  );
  return { title, content, isNarrow: true };
}

/** What `confirmedBy` holds the form to. */
export function sealOfSelection({ version, items }: Selection): Record<string, number> {
  return { base: version, count: items.length };
}
