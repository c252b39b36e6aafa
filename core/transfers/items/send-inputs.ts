import { sql } from 'drizzle-orm';
import { readAhead } from '../../../lib/async/batches.js';
import { WharfError } from '../../../lib/errors.js';
import { joinPath } from '../../../lib/paths.js';
import type { TaskInput } from '../../../model/operations/recipes.js';
import { SHARED_FOLDER } from '../../../model/tasks/items.js';
import { type Catalog, rows } from '../../db/connection.js';
import { walkPlaces } from '../../objects/files/places.js';
import { type StoredEntry, walkTree } from '../../objects/files/trees.js';
import type { OperationOf } from '../../operations/operations.js';
import { checkInputsReadable } from '../../tasks/plan-task.js';
import { Outgoing } from '../download/outgoing.js';
import { inBatch, type PlacedEntry } from '../download/task-inputs.js';
import type { TransferServices } from '../services.js';
import { heldItems, leaderOf } from './exchange.js';

const PLACES_AT_ONCE = 2000;

/** A path as the app sees it, and the batch's folder for what is there. */
interface Place {
  path: string;
  label: string;
}

async function* entriesOf(catalog: Catalog, input: TaskInput, places: Place[]): AsyncGenerator<PlacedEntry[]> {
  const { folder = '', ...tree } = input;
  const labelled = (label: string, entry: StoredEntry): PlacedEntry => ({
    ...entry,
    source: entry.path,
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
        if (++count > skip) yield* inBatch(member);
      }
    } finally {
      await outgoing.close();
    }
  }
}

/** Where some of a carrier's items lie or, without any numbers, the files that all items share. */
async function placesOf(catalog: Catalog, carrier: OperationOf<'task'>, numbers?: number[]): Promise<Place[]> {
  if (!numbers) {
    const query = sql`select path, ${SHARED_FOLDER}::text as label from shared_files
      where task_id = ${leaderOf(carrier)} order by path`;
    return rows(catalog, query);
  }
  const places = (await heldItems(catalog, carrier)).flatMap(({ number, path }) =>
    numbers.includes(number) ? [{ path, label: `${number}` }] : [],
  );
  if (places.length === numbers.length) return places;
  throw new WharfError('wrong-state', `Task ${carrier.id} does not hold all of those items.`);
}

/** All of an input, or what belongs to `items`: numbers joined by commas, or the name of the shared folder. */
export async function entriesOfInput(
  catalog: Catalog,
  task: OperationOf<'task'>,
  input: TaskInput,
  items?: string,
): Promise<AsyncGenerator<PlacedEntry[]>> {
  if (!items) return readAhead(walkTree(catalog, input));
  const numbers = items === SHARED_FOLDER ? undefined : items.split(',').map(Number);
  return entriesOf(catalog, input, await placesOf(catalog, task, numbers));
}

/** The files of `placesOf` as one batch, for nodes of a release that kept no inputs. */
export async function inputsOfItems(
  services: TransferServices,
  carrier: OperationOf<'task'>,
  { numbers, skip }: { numbers?: number[]; skip: number },
): Promise<AsyncGenerator<Uint8Array>> {
  const { inputs } = carrier.plan.recipe;
  await checkInputsReadable(services.catalog, carrier, inputs);
  return batchOf(services, inputs, await placesOf(services.catalog, carrier, numbers), skip);
}
