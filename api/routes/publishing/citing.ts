import { readableTree } from '../../../core/objects/choices.js';
import { croissantOf } from '../../../core/publishing/croissant/croissant.js';
import { shownMembers } from '../../../core/publishing/landing/landing.js';
import { showObject } from '../../../core/publishing/landing/show-object.js';
import { linkSet } from '../../../core/publishing/landing/signposting.js';
import { pidRecordFor } from '../../../core/publishing/resolving.js';
import { checksumList } from '../../../core/transfers/download/checksum-list.js';
import { encoded } from '../../../lib/files/write-stream.js';
import { isReviewer } from '../../../model/people/roles.js';
import { cite } from '../../../model/publishing/citation.js';
import {
  CITATION_TYPES,
  type CitationFormat,
  type CollectionMember,
  CROISSANT_PROFILE,
  JSON_LD,
  LINKSET_TYPE,
} from '../../../model/publishing/publications.js';
import { linkHeader, type ObjectFacts, withUrls } from '../../../model/publishing/shown-object.js';
import type { citingRoutes } from '../../../model/routes/publishing/citing.js';
import { reviewOf } from '../../../web/kit/review.js';
import type { ApiContext } from '../../context.js';
import type { Handlers } from '../../route.js';
import { type Sending, sendStream } from '../../send-bytes.js';

export function sendCitation(c: ApiContext, { citable, pageUrl }: ObjectFacts, format: CitationFormat): Response {
  const link = linkHeader([{ rel: 'describes', href: pageUrl, type: 'text/html' }]);
  return c.body(cite(citable, format), 200, { 'content-type': `${CITATION_TYPES[format]}; charset=utf-8`, link });
}

export async function sendCroissant(call: Sending, facts: ObjectFacts, members: CollectionMember[]): Promise<Response> {
  const croissant = await croissantOf(call.services, facts, members, reviewOf(call));
  return call.c.body(JSON.stringify(croissant), 200, {
    'content-type': `${JSON_LD}; profile="${CROISSANT_PROFILE}"`,
    link: linkHeader([{ rel: 'describes', href: facts.pageUrl, type: 'text/html' }]),
  });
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
    const { services, principal, param, query } = call;
    const { facts } = await showObject(services, principal, param('id'), query);
    const shown = withUrls(facts, reviewOf(call));
    return sendStream(call, 200, { 'content-type': LINKSET_TYPE }, () => encoded(linkSet(services.catalog, shown)));
  },

  getCroissant: async (call) => {
    const { services, principal, param, query } = call;
    const found = await showObject(services, principal, param('id'), query);
    const members = isReviewer(principal) ? [] : await shownMembers(services.catalog, principal, found, query);
    return sendCroissant(call, found.facts, members);
  },

  getPidRecord: ({ services, principal, param }) => pidRecordFor(services, principal, param('path')),
};
