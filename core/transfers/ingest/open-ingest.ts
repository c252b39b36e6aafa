// What a client does to an open ingest, besides sending it bytes.

import type { z } from 'zod';
import type { Principal } from '../../../model/people/roles.js';
import type { CommitRequest } from '../../../model/transfers/requests.js';
import type { DepositedAttributes, ReceivedEntry } from '../../../model/transfers/transfers.js';
import type { Catalog } from '../../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../../db/paging.js';
import { type Ingest, type OperationRow, withWarnings } from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { endTransfer } from '../../operations/transitions.js';
import { SharedFolder } from '../folders/shared-folder.js';
import type { TransferServices } from '../services.js';
import { changeStagedEntries, ingestToWrite } from './receive.js';
import { asAnnotations, stageAnnotations } from './staged-annotations.js';
import { forgetReceived, readReceived, viewOf } from './staged-entries.js';
import { checkUploadsFinished } from './uploads.js';

export async function listReceived(
  catalog: Catalog,
  principal: Principal,
  id: string,
  { cursor, limit }: PageRequest,
): Promise<Page<ReceivedEntry>> {
  const range = { afterKey: cursor && keyOfCursor(cursor), limit: limit + 1 };
  const found = await readReceived(catalog, await ingestToWrite(catalog, principal, id), range);
  const { items, next } = pageOf(found, limit, ({ key }) => key);
  const entries = items.map(({ type, path, size, sha256, mtime, executable }): ReceivedEntry => {
    return { type: type === 'file' ? type : 'folder', path, size, sha256, mtime: mtime ?? undefined, executable };
  });
  return { items: entries, next };
}

export function removeReceived(services: TransferServices, ingest: Ingest, path: string): Promise<void> {
  return changeStagedEntries(services, ingest, (tx) => forgetReceived(tx, ingest.id, path));
}

export function depositAttributes(
  services: TransferServices,
  ingest: Ingest,
  items: DepositedAttributes[],
): Promise<void> {
  const staged = items.flatMap((item) => asAnnotations(viewOf(ingest), item));
  return changeStagedEntries(services, ingest, (tx) => stageAnnotations(tx, ingest.id, staged));
}

export async function commitIngest(
  services: TransferServices,
  { id, plan, transferred }: Ingest,
  { expected, warnings }: z.output<typeof CommitRequest>,
): Promise<OperationRow> {
  if (!transferred) await checkUploadsFinished(services.catalog, id);
  const change = { plan: { ...plan, expected: expected ?? plan.expected }, warnings: withWarnings(warnings) };
  const row = await endTransfer(services.catalog, id, change);
  if (plan.sharedFolder && !row.done) await new SharedFolder(services.settings, id).seal();
  // Each signal adds to the workflow's history, so a repeated commit sends none.
  if (!transferred) tellTemporal(services, 'wake', row);
  return row;
}
