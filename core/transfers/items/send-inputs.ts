import { buffer } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import { batchHeader } from '../../../client/batch.js';
import { WharfError } from '../../../lib/errors.js';
import { joinPath } from '../../../lib/paths.js';
import type { TaskInput } from '../../../model/operations/recipes.js';
import { SHARED_FOLDER } from '../../../model/tasks/items.js';
import { RESUMABLE_BYTES } from '../../../model/transfers/transfers.js';
import { type Catalog, rows } from '../../db/connection.js';
import { walkPlaces } from '../../objects/files/places.js';
import { type StoredEntry, walkTree } from '../../objects/files/trees.js';
import type { OperationOf } from '../../operations/operations.js';
import { checkInputsReadable } from '../../tasks/plan-task.js';
import { Outgoing } from '../download/outgoing.js';
import { toBatchEntry } from '../download/parts.js';
import type { TransferServices } from '../services.js';
import { heldItems, leaderOf } from './exchange.js';

const PLACES_AT_ONCE = 2000;

/** A path as the app sees it, and the batch's folder for what is there. */
interface Place {
  path: string;
  label: string;
}

async function* entriesOf(catalog: Catalog, input: TaskInput, places: Place[]): AsyncGenerator<StoredEntry[]> {
  const { folder = '', ...tree } = input;
  const labelled = (label: string, entry: StoredEntry): StoredEntry => ({
    ...entry,
    path: joinPath(label, joinPath(folder, entry.path)),
  });
  const around = places.find(({ path }) => `${folder}/`.startsWith(`${path}/`));
  if (around) {
    for await (const page of walkTree(catalog, tree)) yield page.map((entry) => labelled(around.label, entry));
    return;
  }
  const prefix = folder && `${folder}/`;
  const within = places.filter(({ path }) => path.startsWith(prefix));
  for (let start = 0; start < within.length; start += PLACES_AT_ONCE) {
    const some = within.slice(start, start + PLACES_AT_ONCE);
    const paths = some.map(({ path }) => path.slice(prefix.length));
    for await (const page of walkPlaces(catalog, tree, paths))
      yield page.map((entry) => labelled(some[entry.place]?.label ?? '', entry));
  }
}

async function* batchOf(
  services: TransferServices,
  inputs: TaskInput[],
  places: Place[],
  skip: number,
): AsyncGenerator<Uint8Array> {
  let count = 0;
  for (const input of inputs) {
    const { object, version, view } = input;
    const outgoing = new Outgoing(services, { object, version, view });
    try {
      for await (const member of outgoing.members(entriesOf(services.catalog, input, places))) {
        if (++count <= skip) continue;
        const header = Buffer.from(batchHeader(toBatchEntry(member)));
        const { content } = member;
        // Read before its line, so that a node that comes back for a damaged file is told of the damage.
        if (content && content.size < RESUMABLE_BYTES) yield Buffer.concat([header, await buffer(content.bytes())]);
        else {
          yield header;
          if (content) yield* content.bytes();
        }
      }
    } finally {
      await outgoing.close();
    }
  }
}

/** The files of some of a carrier's items as one batch or, without any numbers, those that all items share. */
export async function inputsOfItems(
  services: TransferServices,
  carrier: OperationOf<'task'>,
  { numbers, skip }: { numbers?: number[]; skip: number },
): Promise<AsyncGenerator<Uint8Array>> {
  const { catalog } = services;
  const { inputs } = carrier.plan.recipe;
  await checkInputsReadable(catalog, carrier, inputs);
  const places: Place[] = numbers
    ? (await heldItems(catalog, carrier)).flatMap(({ number, path }) =>
        numbers.includes(number) ? [{ path, label: `${number}` }] : [],
      )
    : await rows(
        catalog,
        sql`select path, ${SHARED_FOLDER}::text as label from shared_files where task_id = ${leaderOf(carrier)} order by path`,
      );
  if (numbers && places.length < numbers.length)
    throw new WharfError('wrong-state', `Task ${carrier.id} does not hold all of those items.`);
  return batchOf(services, inputs, places, skip);
}
