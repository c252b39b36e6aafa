import { accessPointRoutes } from './access-points.js';
import { annotationRoutes } from './annotations.js';
import { appRoutes } from './apps.js';
import { auditRoutes } from './audit.js';
import { citingRoutes } from './citing.js';
import { collectionRoutes } from './collections.js';
import { contentRoutes } from './content.js';
import { downloadRoutes } from './downloads.js';
import { environmentRoutes } from './environments.js';
import { groupRoutes } from './groups.js';
import { importRoutes } from './imports.js';
import { ingestRoutes } from './ingests.js';
import { investigationRoutes } from './investigations.js';
import { lineageRoutes } from './lineage.js';
import { managingRoutes } from './managing.js';
import { metadataRoutes } from './metadata.js';
import { nodeRoutes } from './nodes.js';
import { objectRoutes } from './objects.js';
import { openRuleRoutes } from './open-rules.js';
import { operationRoutes } from './operations.js';
import { pageRoutes } from './pages.js';
import { pipelineRoutes } from './pipelines.js';
import { policyRoutes } from './policies.js';
import { publicationRoutes } from './publications.js';
import { reviewerLinkRoutes } from './reviewer-links.js';
import { scheduleRoutes } from './schedules.js';
import { searchRoutes } from './search.js';
import { oidcRoutes, passwordRoutes, signInLinkRoutes, tokenRoutes } from './sign-in.js';
import { storageRoutes } from './storage.js';
import { studyRoutes } from './studies.js';
import { taskRoutes } from './tasks.js';
import { unitRoutes } from './units.js';
import { userRoutes } from './users.js';
import { viewRoutes } from './views.js';

/** By the heading under which the reference lists them. */
export const ROUTES_BY_TAG = {
  Deposits: { ...ingestRoutes, ...accessPointRoutes, ...importRoutes },
  Objects: { ...objectRoutes, ...contentRoutes, ...viewRoutes },
  Downloads: downloadRoutes,
  Apps: appRoutes,
  Tasks: { ...taskRoutes, ...pipelineRoutes },
  Lineage: lineageRoutes,
  Environments: { ...environmentRoutes, ...nodeRoutes },
  Publications: { ...publicationRoutes, ...reviewerLinkRoutes, ...collectionRoutes, ...citingRoutes },
  Operations: operationRoutes,
  Metadata: { ...metadataRoutes, ...annotationRoutes },
  Studies: { ...studyRoutes, ...investigationRoutes },
  Search: searchRoutes,
  'Sharing and deleting': managingRoutes,
  People: { ...userRoutes, ...groupRoutes, ...unitRoutes },
  'Sign-in': { ...passwordRoutes, ...oidcRoutes, ...signInLinkRoutes, ...tokenRoutes },
  Policies: { ...policyRoutes, ...openRuleRoutes },
  Audit: auditRoutes,
  Storage: { ...storageRoutes, ...scheduleRoutes },
};

type Subject = (typeof ROUTES_BY_TAG)[keyof typeof ROUTES_BY_TAG] | typeof pageRoutes;
type IdsOf<Routes> = Routes extends unknown ? keyof Routes : never;

export type AllRoutes = { [Id in IdsOf<Subject>]: Extract<Subject, Record<Id, unknown>>[Id] };

export const CONTRACTS: AllRoutes = Object.assign({}, pageRoutes, ...Object.values(ROUTES_BY_TAG));
