import { createReadStream } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { isErrorCode, WharfError } from '../../../lib/errors.js';
import { writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import type { Fault } from '../../../model/operations/operations.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { APP_PACKAGE_PATH, type App, type AppDefinition, type NewApp } from '../../../model/tasks/apps.js';
import type { Db } from '../../db/connection.js';
import { addOperation, asKind, type OperationRow } from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { endTransfer } from '../../operations/transitions.js';
import { groupToCreateIn } from '../../people/groups.js';
import { digestOfPackage } from '../../tasks/app-package.js';
import { appIsTaken, checkMayUseName, findApp } from '../../tasks/apps.js';
import { checkInPool } from '../../tasks/environments.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { planApp } from './plan-ingest.js';
import { receiveFile } from './receive.js';

function isSame(registered: App, app: NewApp): boolean {
  return (
    ['digest', 'description', 'keywords', 'arguments', 'image', 'requires', 'resources', 'reusable'] as const
  ).every((field) => isDeepStrictEqual(registered[field], app[field]));
}

async function checkMayRegister(db: Db, user: UserPrincipal, app: AppDefinition): Promise<void> {
  if (!isAdministrator(user) && !app.image) {
    throw new WharfError(
      'forbidden',
      'An app without an image runs uncontained, so only an administrator may register it.',
    );
  }
  await groupToCreateIn(db, user);
  await checkMayUseName(db, user, app.name);
  await checkInPool(db, app.requires);
}

/** The package is archived like any deposit, and the app comes to exist with its object. */
export async function addApp(
  services: TransferServices,
  user: UserPrincipal,
  definition: AppDefinition,
  zip: AsyncIterable<Uint8Array>,
  awaitRest: (operation: string) => Promise<OperationRow>,
): Promise<App> {
  const { catalog, settings, home } = services;
  await checkMayRegister(catalog, user, definition);
  const area = new StagingArea(home, newId());
  const zipFile = area.file(APP_PACKAGE_PATH);

  async function ingestPackage(app: NewApp): Promise<Fault | null> {
    const ingest = asKind(await addOperation(catalog, newId(), planApp(user, app), settings.stagingTtlMs), 'ingest');
    await receiveFile(services, ingest, { path: APP_PACKAGE_PATH, digests: [] }, createReadStream(zipFile));
    tellTemporal(services, 'wake', await endTransfer(catalog, ingest.id));
    return (await awaitRest(ingest.id)).error;
  }

  try {
    await area.create();
    await writeStream(zipFile, zip);
    const app = { ...definition, digest: await digestOfPackage(zipFile), trusted: isAdministrator(user) };
    const fault = (await findApp(catalog, app.name, app.version)) ? null : await ingestPackage(app);
    const registered = await findApp(catalog, app.name, app.version);
    if (!registered)
      throw new WharfError(
        isErrorCode(fault?.code) ? fault.code : 'wrong-state',
        fault?.message ?? 'It was cancelled.',
      );
    if (!isSame(registered, app)) throw appIsTaken(app);
    return registered;
  } finally {
    await area.remove();
  }
}
