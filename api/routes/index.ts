import type { AllRoutes } from '../../core/model/routes/index.js';
import type { Handlers } from '../route.js';
import { accessPointHandlers } from './access-points.js';
import { annotationHandlers } from './annotations.js';
import { appHandlers } from './apps.js';
import { auditHandlers } from './audit.js';
import { citingHandlers } from './citing.js';
import { collectionHandlers } from './collections.js';
import { contentHandlers } from './content.js';
import { downloadHandlers } from './downloads.js';
import { environmentHandlers } from './environments.js';
import { groupHandlers } from './groups.js';
import { importHandlers } from './imports.js';
import { ingestHandlers } from './ingests.js';
import { investigationHandlers } from './investigations.js';
import { lineageHandlers } from './lineage.js';
import { managingHandlers } from './managing.js';
import { metadataHandlers } from './metadata.js';
import { nodeHandlers } from './nodes.js';
import { objectHandlers } from './objects.js';
import { openRuleHandlers } from './open-rules.js';
import { operationHandlers } from './operations.js';
import { pageHandlers } from './pages.js';
import { pipelineHandlers } from './pipelines.js';
import { policyHandlers } from './policies.js';
import { publicationHandlers } from './publications.js';
import { reviewerLinkHandlers } from './reviewer-links.js';
import { scheduleHandlers } from './schedules.js';
import { searchHandlers } from './search.js';
import { signInLinkHandlers } from './sign-in/links.js';
import { oidcHandlers } from './sign-in/oidc.js';
import { passwordHandlers } from './sign-in/passwords.js';
import { tokenHandlers } from './sign-in/tokens.js';
import { storageHandlers } from './storage.js';
import { studyHandlers } from './studies.js';
import { taskHandlers } from './tasks.js';
import { unitHandlers } from './units.js';
import { userHandlers } from './users.js';
import { viewHandlers } from './views.js';

export const HANDLERS: Handlers<AllRoutes> = {
  ...accessPointHandlers,
  ...annotationHandlers,
  ...appHandlers,
  ...auditHandlers,
  ...citingHandlers,
  ...collectionHandlers,
  ...contentHandlers,
  ...downloadHandlers,
  ...environmentHandlers,
  ...groupHandlers,
  ...importHandlers,
  ...ingestHandlers,
  ...investigationHandlers,
  ...lineageHandlers,
  ...managingHandlers,
  ...metadataHandlers,
  ...nodeHandlers,
  ...objectHandlers,
  ...oidcHandlers,
  ...openRuleHandlers,
  ...operationHandlers,
  ...pageHandlers,
  ...passwordHandlers,
  ...pipelineHandlers,
  ...policyHandlers,
  ...publicationHandlers,
  ...reviewerLinkHandlers,
  ...scheduleHandlers,
  ...searchHandlers,
  ...signInLinkHandlers,
  ...storageHandlers,
  ...studyHandlers,
  ...taskHandlers,
  ...tokenHandlers,
  ...unitHandlers,
  ...userHandlers,
  ...viewHandlers,
};
