import { readableTree } from '../../../core/objects/choices.js';
import { showObject } from '../../../core/publishing/landing/show-object.js';
import { linkSet } from '../../../core/publishing/landing/signposting.js';
import { pidRecordFor } from '../../../core/publishing/resolving.js';
import { checksumList } from '../../../core/transfers/download/checksum-list.js';
import { encoded } from '../../../lib/files/write-stream.js';
import { isReviewer } from '../../../model/people/roles.js';
import { LINK_PARAMETER } from '../../../model/people/sign-in.js';
import { cite } from '../../../model/publishing/citation.js';
import { CITATION_TYPES, type CitationFormat, LINKSET_TYPE } from '../../../model/publishing/publications.js';
import { linkHeader, type ObjectFacts, withUrls } from '../../../model/publishing/shown-object.js';
import type { citingRoutes } from '../../../model/routes/publishing/citing.js';
import type { ApiContext } from '../../context.js';
import type { Handlers } from '../../route.js';
import { sendStream } from '../../send-bytes.js';

export function sendCitation(c: ApiContext, { citable, pageUrl }: ObjectFacts, format: CitationFormat): Response {
  const link = linkHeader([{ rel: 'describes', href: pageUrl, type: 'text/html' }]);
  return c.body(cite(citable, format), 200, { 'content-type': `${CITATION_TYPES[format]}; charset=utf-8`, link });
}

export const citingHandlers: Handlers<typeof citingRoutes> = {
  getCitation: async ({ c, services, principal, param, query }) =>
    sendCitation(c, (await showObject(services, principal, param('id'), query)).facts, query.format),

  getChecksums: async (call) => {
    const tree = await readableTree(call.services.catalog, call.principal, call.param('id'), call.query);
    return sendStream(call, 200, { 'content-type': 'text/plain; charset=utf-8' }, () =>
      checksumList(call.services, tree),
    );
  },

  getLinkSet: async (call) => {
    const { c, services, principal, param, query } = call;
    const { facts } = await showObject(services, principal, param('id'), query);
    const shown = withUrls(facts, isReviewer(principal) ? c.req.query(LINK_PARAMETER) : undefined);
    return sendStream(call, 200, { 'content-type': LINKSET_TYPE }, () => encoded(linkSet(services.catalog, shown)));
  },

  getPidRecord: ({ services, principal, param }) => pidRecordFor(services, principal, param('path')),
};
