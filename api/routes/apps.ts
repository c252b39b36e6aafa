import { createReadStream } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { appIsTaken, checkMayUseName, findApp, getApp, listApps } from '../../core/catalog/apps.js';
import { checkInPool } from '../../core/catalog/environments.js';
import { groupToCreateIn } from '../../core/catalog/groups.js';
import { addOperation, asKind } from '../../core/catalog/operations.js';
import { endTransfer } from '../../core/catalog/transitions.js';
import { digestOfPackage } from '../../core/formats/app-package.js';
import { APP_PACKAGE_PATH, type App, type AppDefinition, type NewApp } from '../../core/model/apps.js';
import { isErrorCode, WharfError } from '../../core/model/errors.js';
import type { Fault } from '../../core/model/operations.js';
import type { IngestPlan } from '../../core/model/plans.js';
import { isAdministrator } from '../../core/model/roles.js';
import type { appRoutes } from '../../core/model/routes/apps.js';
import { StagingArea } from '../../core/staging/area.js';
import { receiveFile } from '../../core/staging/receive.js';
import { newId } from '../../core/system/ids.js';
import { writeStream } from '../../core/system/write-stream.js';
import { awaitRest, tellTemporal } from '../operations.js';
import { bodyOf } from '../request.js';
import type { Call, Handlers } from '../route.js';

/** The package is archived like any deposit, and the app comes to exist with its object. */
async function ingestPackage(
  { c, services, principal }: Call<'user'>,
  app: NewApp,
  zipFile: string,
): Promise<Fault | null> {
  const { catalog, settings } = services;
  const title = `${app.name} ${app.version}`;
  const plan: IngestPlan = {
    change: 'app',
    object: newId(),
    isNew: true,
    metadata: { title, description: app.description, keywords: app.keywords },
    app,
  };
  const operation = { kind: 'ingest', ownerId: principal.id, summary: `Register the app ${title}`, plan } as const;
  const ingest = asKind(await addOperation(catalog, newId(), operation, settings.stagingTtlMs), 'ingest');
  await receiveFile(services, ingest, { path: APP_PACKAGE_PATH, digests: [] }, createReadStream(zipFile));
  tellTemporal(services, 'wake', await endTransfer(catalog, ingest.id));
  return (await awaitRest(services, ingest.id, c.req.raw.signal)).error;
}

function isSame(registered: App, app: NewApp): boolean {
  return (
    ['digest', 'description', 'keywords', 'arguments', 'image', 'requires', 'resources', 'reusable'] as const
  ).every((field) => isDeepStrictEqual(registered[field], app[field]));
}

async function register(call: Call<'user'>, app: NewApp, zipFile: string): Promise<App> {
  const find = (): Promise<App | undefined> => findApp(call.services.catalog, app.name, app.version);
  const fault = (await find()) ? null : await ingestPackage(call, app, zipFile);
  const registered = await find();
  if (!registered)
    throw new WharfError(isErrorCode(fault?.code) ? fault.code : 'wrong-state', fault?.message ?? 'It was cancelled.');
  if (!isSame(registered, app)) throw appIsTaken(app);
  return registered;
}

async function checkMayRegister({ services: { catalog }, principal }: Call<'user'>, app: AppDefinition): Promise<void> {
  if (!isAdministrator(principal) && !app.image) {
    throw new WharfError(
      'forbidden',
      'An app without an image runs uncontained, so only an administrator may register it.',
    );
  }
  await groupToCreateIn(catalog, principal);
  await checkMayUseName(catalog, principal, app.name);
  await checkInPool(catalog, app.requires);
}

export const appHandlers: Handlers<typeof appRoutes> = {
  addApp: async (call) => {
    const { keyword, argument, cpus, memory, processes, seconds, ...named } = call.query;
    const resources = Object.fromEntries(
      Object.entries({ cpus, memory, processes, seconds }).filter(([, amount]) => amount),
    );
    const app = { ...named, keywords: keyword, arguments: argument, resources };
    await checkMayRegister(call, app);
    const area = new StagingArea(call.services.home, newId());
    const zipFile = area.file(APP_PACKAGE_PATH);
    try {
      await area.create();
      await writeStream(zipFile, bodyOf(call.c));
      return await register(
        call,
        { ...app, digest: await digestOfPackage(zipFile), trusted: isAdministrator(call.principal) },
        zipFile,
      );
    } finally {
      await area.remove();
    }
  },

  listApps: ({ services, query }) => listApps(services.catalog, query),

  getApp: ({ services, param }) => getApp(services.catalog, param('name'), param('version')),
};
