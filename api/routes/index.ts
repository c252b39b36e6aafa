import type { AllRoutes } from '../../model/routes/index.js';
import type { Handlers } from '../route.js';
import { annotationHandlers } from './objects/annotations.js';
import { contentHandlers } from './objects/content.js';
import { investigationHandlers } from './objects/investigations.js';
import { metadataHandlers } from './objects/metadata.js';
import { objectHandlers } from './objects/objects.js';
import { openRuleHandlers } from './objects/open-rules.js';
import { sharingHandlers } from './objects/sharing.js';
import { studyHandlers } from './objects/studies.js';
import { viewHandlers } from './objects/views.js';
import { operationHandlers } from './operations/operations.js';
import { auditHandlers } from './people/audit.js';
import { groupHandlers } from './people/groups.js';
import { signInLinkHandlers } from './people/sign-in/links.js';
import { oidcHandlers } from './people/sign-in/oidc.js';
import { passwordHandlers } from './people/sign-in/passwords.js';
import { tokenHandlers } from './people/sign-in/tokens.js';
import { unitHandlers } from './people/units.js';
import { userHandlers } from './people/users.js';
import { erasureHandlers } from './preservation/erasures.js';
import { scheduleHandlers } from './preservation/schedules.js';
import { storageHandlers } from './preservation/storage.js';
import { citingHandlers } from './publishing/citing.js';
import { collectionHandlers } from './publishing/collections.js';
import { publicationHandlers } from './publishing/publications.js';
import { reviewerLinkHandlers } from './publishing/reviewer-links.js';
import { searchHandlers } from './search/search.js';
import { appHandlers } from './tasks/apps.js';
import { environmentHandlers } from './tasks/environments.js';
import { itemHandlers } from './tasks/items.js';
import { lineageHandlers } from './tasks/lineage.js';
import { nodeHandlers } from './tasks/nodes.js';
import { pipelineHandlers } from './tasks/pipelines.js';
import { taskHandlers } from './tasks/tasks.js';
import { accessPointHandlers } from './transfers/access-points.js';
import { changeHandlers } from './transfers/changes.js';
import { downloadHandlers } from './transfers/downloads.js';
import { importHandlers } from './transfers/imports.js';
import { ingestHandlers } from './transfers/ingests.js';
import { policyHandlers } from './transfers/policies.js';

export const HANDLERS: Handlers<AllRoutes> = {
  ...accessPointHandlers,
  ...annotationHandlers,
  ...appHandlers,
  ...auditHandlers,
  ...changeHandlers,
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
  ...sharingHandlers,
  ...metadataHandlers,
  ...nodeHandlers,
  ...objectHandlers,
  ...oidcHandlers,
  ...openRuleHandlers,
  ...operationHandlers,
  ...passwordHandlers,
  ...pipelineHandlers,
  ...policyHandlers,
  ...publicationHandlers,
  ...reviewerLinkHandlers,
  ...scheduleHandlers,
  ...searchHandlers,
  ...signInLinkHandlers,
  ...erasureHandlers,
  ...storageHandlers,
  ...studyHandlers,
  ...taskHandlers,
  ...itemHandlers,
  ...tokenHandlers,
  ...unitHandlers,
  ...userHandlers,
  ...viewHandlers,
};
