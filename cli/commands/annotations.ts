import { allPages } from '../../core/client/client.js';
import type { Edited } from '../../core/model/annotations.js';
import type { AttributesChange } from '../../core/model/attributes.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { connect } from '../connect.js';
import { print, table } from '../output.js';
import { choiceOf } from '../references.js';

type OfFile = { file?: string; view?: string };

export function printEdited(edited: Edited, whyUnchanged = 'it was so already'): void {
  const { object, revision, changed } = edited;
  print(edited, [changed ? `Object ${object} is at revision ${revision}.` : `Nothing changed: ${whyUnchanged}.`]);
}

export async function setAttributes(object: string, change: AttributesChange, options: OfFile): Promise<void> {
  printEdited(await (await connect()).annotations.editAttributes(object, change, options));
}

export async function unsetAttributes(object: string, keys: string[], options: OfFile): Promise<void> {
  const change = Object.fromEntries(keys.map((key) => [key, null]));
  printEdited(
    await (await connect()).annotations.editAttributes(object, change, options),
    'there is no such attribute',
  );
}

export async function listAttributes(reference: InputRequest, { file, view }: OfFile): Promise<void> {
  const { annotations } = await connect();
  const found = await annotations.getAttributes(reference.object, { ...choiceOf(reference, { view }), file });
  print(found, table(Object.entries(found.attributes)));
}

export async function listFileAttributes(reference: InputRequest, { view }: OfFile): Promise<void> {
  const { annotations } = await connect();
  const query = { ...choiceOf(reference, { view }), limit: 1000 };
  const items = await allPages((cursor) => annotations.listFileAttributes(reference.object, { ...query, cursor }));
  const rows = items.flatMap(({ path, attributes }) => Object.entries(attributes).map((pair) => [path, ...pair]));
  print({ items, next: null }, table(rows));
}

export async function relate(object: string, type: string, target: string): Promise<void> {
  printEdited(await (await connect()).annotations.relate(object, type, target));
}

export async function unrelate(object: string, type: string, target: string): Promise<void> {
  printEdited(await (await connect()).annotations.unrelate(object, type, target), 'there is no such relation');
}

export async function relations(reference: InputRequest): Promise<void> {
  const { annotations } = await connect();
  const query = { ...choiceOf(reference, {}), limit: 1000 };
  const items = await allPages((cursor) => annotations.listRelations(reference.object, { ...query, cursor }));
  const rows = items.map(({ direction, type, object, title }) =>
    direction === 'outgoing' ? ['this', type, object, title] : [object, type, 'this', title],
  );
  print({ items, next: null }, table(rows));
}
