import type { Hono } from 'hono';
import { accessPointsScreen } from './admin/access-points.js';
import { environmentsScreen } from './admin/environments.js';
import { unitsScreen, userList } from './admin/people.js';
import { rulesScreen } from './admin/rules.js';
import { storageScreen } from './admin/storage.js';
import { auditScreen, failures, schedulesScreen } from './admin/work.js';
import { browsing, unitScreen } from './find/browse.js';
import { front } from './find/front.js';
import { searching } from './find/search.js';
import { investigationScreen, studyScreen } from './find/studies.js';
import { sendAsset } from './kit/assets.js';
import { REFERENCE_PATH } from './kit/layout.js';
import type { Screen } from './kit/screen.js';
import { mountScreens } from './kit/screen.js';
import type { PageEnv, Site } from './kit/site.js';
import { access } from './object/access.js';
import { activity } from './object/activity.js';
import { copiesScreen } from './object/copies.js';
import { describing } from './object/describe.js';
import { landing } from './object/landing.js';
import { lineage } from './object/lineage.js';
import { preview } from './object/preview.js';
import { publishing } from './object/publish.js';
import { versions } from './object/versions.js';
import { referenceView } from './reference.js';
import { mountSignIn } from './sign-in.js';
import { account, userScreen } from './work/account.js';
import { appsScreen } from './work/apps.js';
import { depositing } from './work/deposit.js';
import { groupList, groupScreen } from './work/groups.js';
import { operationScreen } from './work/operation.js';
import { operationList } from './work/operations.js';
import { reviewing } from './work/reviews.js';
import { running } from './work/run.js';

export const SCREENS: Screen[] = [
  front,
  searching,
  browsing,
  unitScreen,
  studyScreen,
  investigationScreen,
  preview,
  versions,
  lineage,
  access,
  activity,
  copiesScreen,
  describing,
  publishing,
  landing,
  depositing,
  running,
  appsScreen,
  operationList,
  operationScreen,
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
  app.get('/assets/:edition/:name', (c) => sendAsset(c, c.req.param('name'), c.req.param('edition')));
  app.get('/style.css', (c) => sendAsset(c, 'style.css'));
}
