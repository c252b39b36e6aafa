import { annotationRoutes } from './objects/annotations.js';
import { contentRoutes } from './objects/content.js';
import { investigationRoutes } from './objects/investigations.js';
import { metadataRoutes } from './objects/metadata.js';
import { objectRoutes } from './objects/objects.js';
import { openRuleRoutes } from './objects/open-rules.js';
import { sharingRoutes } from './objects/sharing.js';
import { studyRoutes } from './objects/studies.js';
import { viewRoutes } from './objects/views.js';
import { operationRoutes } from './operations/operations.js';
import { auditRoutes } from './people/audit.js';
import { groupRoutes } from './people/groups.js';
import { oidcRoutes, passwordRoutes, signInLinkRoutes, tokenRoutes } from './people/sign-in.js';
import { unitRoutes } from './people/units.js';
import { userRoutes } from './people/users.js';
import { erasureRoutes } from './preservation/erasures.js';
import { scheduleRoutes } from './preservation/schedules.js';
import { storageRoutes } from './preservation/storage.js';
import { citingRoutes } from './publishing/citing.js';
import { collectionRoutes } from './publishing/collections.js';
import { publicationRoutes } from './publishing/publications.js';
import { reviewerLinkRoutes } from './publishing/reviewer-links.js';
import { searchRoutes } from './search/search.js';
import { appRoutes } from './tasks/apps.js';
import { environmentRoutes } from './tasks/environments.js';
import { itemRoutes } from './tasks/items.js';
import { lineageRoutes } from './tasks/lineage.js';
import { nodeRoutes } from './tasks/nodes.js';
import { pipelineRoutes } from './tasks/pipelines.js';
import { taskRoutes } from './tasks/tasks.js';
import { accessPointRoutes } from './transfers/access-points.js';
import { changeRoutes } from './transfers/changes.js';
import { downloadRoutes } from './transfers/downloads.js';
import { importRoutes } from './transfers/imports.js';
import { ingestRoutes } from './transfers/ingests.js';
import { policyRoutes } from './transfers/policies.js';

/** By the heading under which the reference lists them. */
export const ROUTES_BY_TAG = {
  Deposits: { ...ingestRoutes, ...changeRoutes, ...accessPointRoutes, ...importRoutes },
  Objects: { ...objectRoutes, ...contentRoutes, ...viewRoutes },
  Downloads: downloadRoutes,
  Apps: appRoutes,
  Tasks: { ...taskRoutes, ...itemRoutes, ...pipelineRoutes },
  Lineage: lineageRoutes,
  Environments: { ...environmentRoutes, ...nodeRoutes },
  Publications: { ...publicationRoutes, ...reviewerLinkRoutes, ...collectionRoutes, ...citingRoutes },
  Operations: operationRoutes,
  Metadata: { ...metadataRoutes, ...annotationRoutes },
  Studies: { ...studyRoutes, ...investigationRoutes },
  Search: searchRoutes,
  'Sharing and deleting': { ...sharingRoutes, ...erasureRoutes },
  People: { ...userRoutes, ...groupRoutes, ...unitRoutes },
  'Sign-in': { ...passwordRoutes, ...oidcRoutes, ...signInLinkRoutes, ...tokenRoutes },
  Policies: { ...policyRoutes, ...openRuleRoutes },
  Audit: auditRoutes,
  Storage: { ...storageRoutes, ...scheduleRoutes },
};

type Subject = (typeof ROUTES_BY_TAG)[keyof typeof ROUTES_BY_TAG];
type IdsOf<Routes> = Routes extends unknown ? keyof Routes : never;

export type AllRoutes = { [Id in IdsOf<Subject>]: Extract<Subject, Record<Id, unknown>>[Id] };

export const CONTRACTS: AllRoutes = Object.assign({}, ...Object.values(ROUTES_BY_TAG));
