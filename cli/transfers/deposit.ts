import { basename, resolve } from 'node:path';
import type { WharfClient } from '../../client/client.js';
import { fingerprintOf, type LocalTree, scanPaths } from '../../client/scan.js';
import { sendTree } from '../../client/send-tree.js';
import { WharfError } from '../../lib/errors.js';
import { titleOfName } from '../../lib/packages/formats.js';
import { quote } from '../../lib/paths.js';
import { describeCounts } from '../../model/objects/story.js';
import type { Operation } from '../../model/operations/operations.js';
import { describeProgress } from '../../model/operations/progress.js';
import type { IngestRequest } from '../../model/transfers/requests.js';
import type { DepositedAttributes } from '../../model/transfers/transfers.js';
import { progressDisplay, say } from '../output.js';
import { Journal } from './journal.js';
import { transfer } from './transfer.js';

export interface LocalDeposit {
  paths: string[];
  tree: LocalTree;
  request: IngestRequest;
  attributes: DepositedAttributes[];
}

export async function scanDeposit(paths: string[], { ignoring = true, mayBeEmpty = false } = {}): Promise<LocalTree> {
  const tree = await scanPaths(paths, { ignoring });
  if (tree.entries.length > 0 || mayBeEmpty) return tree;
  const skipped = tree.warnings.map(({ path = '', message }) => ` ${quote(path)}: ${message}`).slice(0, 5);
  throw new WharfError(
    'empty-deposit',
    `There is nothing to deposit in ${paths.map(quote).join(', ')}.${skipped.join('')}`,
  );
}

export function journalOf(client: WharfClient, { paths, request, attributes }: LocalDeposit): Journal {
  return new Journal(['put', client.url, paths.map((path) => resolve(path)), request, attributes]);
}

/** The ingest of an earlier call, if it has these very files or can still be sent them. */
async function earlierIngest(
  client: WharfClient,
  journal: Journal,
  fingerprint: string,
): Promise<Operation | undefined> {
  const note = await journal.takeOver(client);
  if (!note || (note.operation.committed && note.fingerprint !== fingerprint)) return undefined;
  const { id, state, expiresAt } = note.operation;
  if (state === 'SUCCESSFUL') return note.operation;
  if (state === 'CANCELLED' || !expiresAt || Date.parse(expiresAt) < Date.now()) return undefined;
  return state === 'FAILED' ? client.retry(id) : note.operation;
}

/** Sends and commits a deposit, or what an earlier call has left of it. The caller closes the journal. */
export async function sendDeposit(client: WharfClient, deposit: LocalDeposit, journal: Journal): Promise<Operation> {
  const { paths, tree, request, attributes } = deposit;
  const fingerprint = fingerprintOf(tree);
  const earlier = await earlierIngest(client, journal, fingerprint);
  if (earlier)
    say(
      earlier.done ? `An earlier call has finished this as ingest ${earlier.id}.` : `Carrying on ingest ${earlier.id}.`,
    );
  const defaultTitle = paths.length === 1 ? titleOfName(basename(resolve(...paths))) : undefined;
  const ingest = earlier ?? (await client.startIngest({ ...request, defaultTitle, expected: tree.totals }));
  await journal.write({ operation: ingest.id, fingerprint });
  if (ingest.committed) return ingest;
  const options = { resume: Boolean(earlier), attributes, ...progressDisplay() };
  return transfer(client, ingest, journal, (sender) => sendTree(sender, ingest, tree, options));
}

export function describeDeposited({ progress, object, version, changeCounts, unchanged }: Operation): string[] {
  if (unchanged) return [`Nothing differs, so object ${object} stays at version ${version}.`];
  const deposited = `Deposited ${describeProgress(progress)} as object ${object}, version ${version}.`;
  return changeCounts && version !== 1 ? [deposited, `${describeCounts(changeCounts)}.`] : [deposited];
}
