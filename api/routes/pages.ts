import { operationFor } from '../../core/people/access.js';
import { beginSubmission, endSubmission } from '../../core/people/submissions.js';
import { listCopies } from '../../core/preservation/replication/list-copies.js';
import { recentPublications, unitsToBrowse } from '../../core/publishing/landing/browsing.js';
import { landingOf } from '../../core/publishing/landing/landing.js';
import { describeSelection, findExisting, foldersIn } from '../../core/publishing/landing/look-up-paths.js';
import { previewFile } from '../../core/publishing/landing/show-file.js';
import { showObject } from '../../core/publishing/landing/show-object.js';
import { endOfLog } from '../../core/tasks/task-logs.js';
import { stagingRoom } from '../../core/transfers/room.js';
import type { pageRoutes } from '../../model/routes/pages.js';
import type { Handlers } from '../route.js';

export const pageHandlers: Handlers<typeof pageRoutes> = {
  showObject: async ({ services, principal, param }) => (await showObject(services, principal, param('id'), {})).facts,
  showLanding: ({ services, principal, param, query }) => landingOf(services, principal, param('id'), query),
  showPreview: ({ services, principal, param, query }) => previewFile(services, principal, param('id'), query),
  findExisting: ({ services, principal, param, body }) => findExisting(services.catalog, principal, param('id'), body),
  showSelection: ({ services, principal, param, body }) =>
    describeSelection(services.catalog, principal, param('id'), body),
  showFolders: ({ services, principal, param, query }) => foldersIn(services.catalog, principal, param('id'), query),
  showCopies: ({ services, principal, param }) => listCopies(services, principal, param('id')),
  showRecentPublications: ({ services, principal, query }) =>
    recentPublications(services.catalog, principal, query.limit),
  showUnits: ({ services, principal, query }) => unitsToBrowse(services.catalog, principal, query.address),
  async showEndOfLog({ services: { catalog }, principal, param, query }) {
    const { id } = await operationFor(catalog, principal, param('id'));
    const { bytes, length } = await endOfLog(catalog, id, query.bytes);
    return { text: bytes.toString(), length, isCut: length > bytes.length };
  },
  showStaging: async ({ services }) => ({
    ...(await stagingRoom(services)),
    sharedFolder: services.settings.sharedFolderUrl,
    dropFolder: services.settings.dropFolder ?? services.home.drop,
  }),
  beginSubmission: async ({ services, param }) => ({
    answer: await beginSubmission(services.catalog, param('digest')),
  }),
  endSubmission: ({ services, param, body }) =>
    endSubmission(services.catalog, param('digest'), body.answer).then(() => body),
};
