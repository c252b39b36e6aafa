import { createReadStream } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { addOperation, asKind } from '../../../core/operations/operations.js';
import { endTransfer } from '../../../core/operations/transitions.js';
import { groupToCreateIn } from '../../../core/people/groups.js';
import { digestOfPackage } from '../../../core/tasks/app-package.js';
import { appIsTaken, checkMayUseName, findApp, getApp, listApps } from '../../../core/tasks/apps.js';
import { checkInPool } from '../../../core/tasks/environments.js';
import { receiveFile } from '../../../core/transfers/ingest/receive.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { isErrorCode, WharfError } from '../../../lib/errors.js';
import { writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import type { Fault } from '../../../model/operations/operations.js';
import { isAdministrator } from '../../../model/people/roles.js';
import type { IngestPlan } from '../../../model/plans.js';
import type { appRoutes } from '../../../model/routes/tasks/apps.js';
import { APP_PACKAGE_PATH, type App, type AppDefinition, type NewApp } from '../../../model/tasks/apps.js';
import { awaitRest, tellTemporal } from '../../operations.js';
import { bodyOf } from '../../request.js';
import type { Call, Handlers } from '../../route.js';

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
