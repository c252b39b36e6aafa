import type { Hono } from 'hono';
import { sendAsset } from './kit/assets.js';
import { REFERENCE_PATH } from './kit/layout.js';
import { mountScreens, type Screen } from './kit/screen.js';
import type { PageEnv, Site } from './kit/site.js';
import { Visit } from './kit/visit.js';
import { access } from './objects/access.js';
import { activity } from './objects/activity.js';
import { moving } from './objects/changing/move.js';
import { removing } from './objects/changing/remove.js';
import { reverting } from './objects/changing/revert.js';
import { describing } from './objects/describe.js';
import { erasing } from './objects/erase.js';
import { landing } from './objects/landing.js';
import { madeFolders } from './objects/origin.js';
import { rulesScreen } from './objects/policies.js';
import { preview } from './objects/preview.js';
import { investigationScreen, studyScreen } from './objects/studies.js';
import { versions } from './objects/versions.js';
import { failures } from './operations/failures.js';
import { itemScreen } from './operations/items.js';
import { operationScreen } from './operations/operation.js';
import { operationList } from './operations/operations.js';
import { account, userScreen } from './people/account.js';
import { unitsScreen, userList } from './people/administration.js';
import { auditScreen } from './people/audit.js';
import { groupList, groupScreen } from './people/groups.js';
import { mountSignIn } from './people/sign-in.js';
import { copiesScreen } from './preservation/copies.js';
import { schedulesScreen } from './preservation/schedules.js';
import { storageScreen } from './preservation/storage.js';
import { publishing } from './publishing/publish.js';
import { reviewing } from './publishing/reviews.js';
import { referenceView } from './reference.js';
import { browsing, unitScreen } from './search/browse.js';
import { front } from './search/front.js';
import { searching } from './search/search.js';
import { appsScreen } from './tasks/apps.js';
import { environmentsScreen } from './tasks/environments.js';
import { lineage } from './tasks/lineage.js';
import { runningApp } from './tasks/running/app.js';
import { runningFile } from './tasks/running/file.js';
import { runningPipeline } from './tasks/running/pipeline.js';
import { accessPointsScreen } from './transfers/access-points.js';
import { answerExisting, depositing } from './transfers/deposit.js';

export const SCREENS: Screen[] = [
  front,
  searching,
  browsing,
  unitScreen,
  studyScreen,
  investigationScreen,
  preview,
  versions,
  moving,
  removing,
  reverting,
  lineage,
  madeFolders,
  access,
  activity,
  copiesScreen,
  describing,
  erasing,
  publishing,
  landing,
  depositing,
  runningApp,
  runningPipeline,
  runningFile,
  appsScreen,
  operationList,
  operationScreen,
  itemScreen,
  reviewing,
  groupList,
  groupScreen,
  account,
  storageScreen,
  userList,
  userScreen,
  unitsScreen,
  environmentsScreen,
  accessPointsScreen,
  rulesScreen,
  schedulesScreen,
  failures,
  auditScreen,
];

export function mountPages(app: Hono<PageEnv>, site: Site): void {
  mountScreens(app, site, [
    ...SCREENS,
    { path: REFERENCE_PATH, audience: 'anyone', show: async () => referenceView(site) },
  ]);
  mountSignIn(app, site);
  app.post('/objects/:id/existing', async (c) => answerExisting(await Visit.of(c, site)));
  app.get('/assets/:edition/:name', (c) => sendAsset(c, c.req.param('name'), c.req.param('edition')));
  app.get('/style.css', (c) => sendAsset(c, 'style.css'));
}
