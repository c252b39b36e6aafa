import { expect, test } from 'vitest';
import * as library from '../../client/index.js';
import { CONTRACTS } from '../../model/routes/index.js';
import { pageRoutes } from '../../model/routes/pages.js';

const RELEASED = {
  exports: `OperationFailed PathTaken WharfClient WharfError allPages appPackageAt fetchDirectly fetchDownload scanPaths
    sendTree`,
  client: `me startIngest uploadFile uploadBatch storedDigests commitIngest startDownload readPart releaseDownload
    startTask reportTask appendLog readLog startPublication getOperation listOperations retry cancel discard wait
    admitted finish listObjects getObject addView removeView reopenObject listFiles readFile addApp listApps
    withSignal`,
  people: `addUser getUser editUser listUsers addOrganisation listOrganisations addUnit getUnit editUnit listUnits
    listUnitUsers setUnitUser removeUnitUser addGroup getGroup editGroup listGroups listMembers setMember
    removeMember joinGroup getGrants share unshare nameObject deleteObject restoreObject listDeletedObjects`,
  signIn: 'withPassword signOut setPassword removePassword createLink createToken listTokens revokeToken',
  metadata: 'edit importDataCite exportDataCite',
  annotations: `getAttributes editAttributes listFileAttributes listDocuments getDocument putDocument removeDocument
    addSchema listSchemas getSchema listRelations relate unrelate listRevisions diffPage diff`,
  studies: `addStudy listStudies getStudy editStudy removeStudy addInvestigation listInvestigations getInvestigation
    editInvestigation removeInvestigation listPlacedObjects getPlacement place`,
  search: 'find indexing',
  audit: 'listEvents exportEvents addEvent addSubscription listSubscriptions removeSubscription getUsage',
  transfers: `listReceived removeReceived depositAttributes createUpload listUploads getUpload appendToUpload discardUpload
    partIndex readPartFrom readDirectly readFileFrom readPackage ingestDrop listImported listAccessPoints`,
  computing: `listEnvironments getEnvironment addEnvironment editEnvironment removeEnvironment createNodeToken
    revokeNodeTokens getNodeOrders checkIn listProperties setProperty removeProperty startPipeline listRules
    addRule removeRule getLineage listStale startReproduction compareReproduction`,
  publishing: `preview getTerms listReviews decide getReviewRequirement requireReview withdraw addLink listLinks removeLink
    listMembers editMembers cite getPidRecord`,
  policies: `listProcessors getGroupProcessors setGroupProcessors listHosts allowHost forbidHost listOpenRules addOpenRule
    removeOpenRule`,
  storage: 'verify listProblems getStatus listFlagged listSchedules runSchedule pauseSchedule initialise',
};

test.each(Object.entries(RELEASED))('keeps the released names of %s', (part, names) => {
  const client = new library.WharfClient({ url: 'http://127.0.0.1' });
  const holder = Reflect.get({ ...client, client, exports: library }, part);
  expect(names.split(/\s+/).filter((name) => typeof holder[name] !== 'function')).toEqual([]);
});

test('offers no route that only the pages have', () => {
  const { api } = new library.WharfClient({ url: 'http://127.0.0.1' });
  expect(Object.keys(api)).toEqual(Object.keys(CONTRACTS));
  expect(Object.keys(pageRoutes).filter((id) => id in api)).toEqual([]);
});

test('lists every public contract, and no two under one id', () => {
  const modules = Object.values(import.meta.glob<object>('../../model/routes/**/*.ts', { eager: true }));
  const subjects = modules.flatMap(Object.entries).filter(([name]) => name.endsWith('Routes') && name !== 'pageRoutes');
  const contracts = subjects.flatMap(([, routes]) => Object.entries(routes));
  expect(contracts.filter(([id, contract]) => Reflect.get(CONTRACTS, id) === contract)).toEqual(contracts);
  expect(new Set(contracts.map(([id]) => id))).toEqual(new Set(Object.keys(CONTRACTS)));
});
