import { createReadStream } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { isErrorCode, WharfError } from '../../../lib/errors.js';
import { writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import type { Fault, Warning } from '../../../model/operations/operations.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { defineApp } from '../../../model/tasks/app-file.js';
import {
  APP_PACKAGE_PATH,
  type App,
  type AppDefinition,
  type AppRequest,
  type NewApp,
} from '../../../model/tasks/apps.js';
import type { Db } from '../../db/connection.js';
import { addOperation, asKind, type OperationRow } from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { endTransfer } from '../../operations/transitions.js';
import { groupToCreateIn } from '../../people/groups.js';
import type { Settings } from '../../settings/settings.js';
import { inspectPackage } from '../../tasks/app-package.js';
import { appIsTaken, checkMayUseName, findApp } from '../../tasks/apps.js';
import { checkInPool, listEnvironments } from '../../tasks/environments.js';
import { environmentFor } from '../../tasks/plan-task.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { planApp } from './plan-ingest.js';
import { receiveFile } from './receive.js';

const DEFINING = [
  ...(['digest', 'description', 'help', 'parameters', 'keywords', 'arguments'] as const),
  ...(['image', 'requires', 'resources', 'reusable'] as const),
];

function isSame(registered: App, app: AppDefinition & Pick<App, 'digest'>): boolean {
  // As the catalog would give it back, without the fields that are undefined.
  const stored = JSON.parse(JSON.stringify(app));
  return DEFINING.every((field) => isDeepStrictEqual(registered[field] ?? {}, stored[field] ?? {}));
}

async function checkMayRegister(db: Db, settings: Settings, user: UserPrincipal, app: NewApp): Promise<void> {
  const hasSandbox = async (): Promise<boolean> =>
    (await listEnvironments(db, settings)).some(({ handler }) => handler === 'sandbox');
  if (!app.trusted && !app.image && !(await hasSandbox())) {
    throw new WharfError(
      'forbidden',
      isAdministrator(user)
        ? 'Its app.yaml has "contained: true", and this installation has no sandbox. Give it an image, or add a sandbox: "wharf doctor" says how.'
        : 'This installation has no sandbox, so an app without an image would run uncontained, and only an administrator may register it. Give it an image, or ask an administrator to add a sandbox.',
    );
  }
  await checkMayUseName(db, user, app.name);
  await checkInPool(db, app.requires);
}

/** It is no reason to refuse an app, since its environment may be added later. */
async function lackOfEnvironment(db: Db, settings: Settings, app: App): Promise<Warning[]> {
  try {
    await environmentFor(db, settings, app, undefined);
    return [];
  } catch (error) {
    if (error instanceof WharfError) return [{ code: error.code, message: error.message }];
    throw error;
  }
}

/** The package is archived like any deposit, and the app comes to exist with its object. */
export async function addApp(
  services: TransferServices,
  user: UserPrincipal,
  given: AppRequest,
  zip: AsyncIterable<Uint8Array>,
  awaitRest: (operation: string) => Promise<OperationRow>,
): Promise<App & { warnings?: Warning[] }> {
  const { catalog, settings, home } = services;
  await groupToCreateIn(catalog, user);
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
    const { digest, appFile } = await inspectPackage(zipFile);
    const { app: definition, contained, warning } = defineApp(given, appFile);
    const app = { ...definition, digest, trusted: isAdministrator(user) && !contained };
    await checkMayRegister(catalog, settings, user, app);
    const fault = (await findApp(catalog, app.name, app.version)) ? null : await ingestPackage(app);
    const registered = await findApp(catalog, app.name, app.version);
    if (!registered)
      throw new WharfError(
        isErrorCode(fault?.code) ? fault.code : 'wrong-state',
        fault?.message ?? 'It was cancelled.',
      );
    // Earlier releases read no app.yaml, and the call that registered an app with one stays repeatable.
    const isRepeated = given.name && given.version && isSame(registered, { ...defineApp(given).app, digest });
    if (!isSame(registered, app) && !isRepeated) throw appIsTaken(app);
    const warnings = [warning ?? [], await lackOfEnvironment(catalog, settings, registered)].flat();
    return { ...registered, warnings: warnings.length > 0 ? warnings : undefined };
  } finally {
    await area.remove();
  }
}
