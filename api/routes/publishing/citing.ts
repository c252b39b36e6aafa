import { transaction } from '../../../core/db/connection.js';
import { readableTree } from '../../../core/objects/choices.js';
import { resolvePid } from '../../../core/objects/pids.js';
import { checksumLines, presentSnapshot, wasReleasedTo } from '../../../core/objects/snapshots.js';
import { readableTrees } from '../../../core/people/access.js';
import { showObject } from '../../../core/publishing/landing/show-object.js';
import { linkSet } from '../../../core/publishing/landing/signposting.js';
import { Scratch } from '../../../core/transfers/download/scratch.js';
import { WharfError } from '../../../lib/errors.js';
import { encoded } from '../../../lib/files/write-stream.js';
import { quote } from '../../../lib/paths.js';
import { parsePid } from '../../../model/objects/pids.js';
import { isReviewer } from '../../../model/people/roles.js';
import { LINK_PARAMETER } from '../../../model/people/sign-in.js';
import { cite } from '../../../model/publishing/citation.js';
import {
  CITATION_TYPES,
  type CitationFormat,
  LINKSET_TYPE,
  type PidRecord,
} from '../../../model/publishing/publications.js';
import { linkHeader, type ObjectFacts, withUrls } from '../../../model/publishing/shown-object.js';
import type { citingRoutes } from '../../../model/routes/publishing/citing.js';
import { type ApiContext, landingPageUrl } from '../../context.js';
import type { Handlers } from '../../route.js';
import { type Sending, sendStream } from '../../send-bytes.js';

export function sendCitation(c: ApiContext, { citable, pageUrl }: ObjectFacts, format: CitationFormat): Response {
  const link = linkHeader([{ rel: 'describes', href: pageUrl, type: 'text/html' }]);
  return c.body(cite(citable, format), 200, { 'content-type': `${CITATION_TYPES[format]}; charset=utf-8`, link });
}

export async function pidRecordFor({ services, principal }: Sending, text: string): Promise<PidRecord> {
  const found = await resolvePid(services.catalog, parsePid(text)?.pid ?? '');
  const isShown =
    found &&
    (wasReleasedTo(principal, found.snapshot) ||
      (await readableTrees(services.catalog, principal, [{ object: found.row.objectId, ...found.snapshot }])).length >
        0);
  if (!isShown) throw new WharfError('not-found', `Nothing is published here as ${quote(text)}.`);
  const { pid, objectId: object } = found.row;
  const { number, size, sha256, withdrawn } = presentSnapshot(found.snapshot);
  return { pid, url: landingPageUrl(services, object, number), object, snapshot: number, size, sha256, withdrawn };
}

export const citingHandlers: Handlers<typeof citingRoutes> = {
  getCitation: async ({ c, services, principal, param, query }) =>
    sendCitation(c, (await showObject(services, principal, param('id'), query)).facts, query.format),

  getChecksums: async (call) => {
    const { catalog, home } = call.services;
    const tree = await readableTree(catalog, call.principal, call.param('id'), call.query);
    return sendStream(call, 200, { 'content-type': 'text/plain; charset=utf-8' }, async function* () {
      // By way of a file, so that a slow reader holds no connection to the catalog.
      const scratch = new Scratch(home);
      try {
        await transaction(catalog, async (tx) => {
          for await (const lines of checksumLines(tx, tree)) await scratch.append('list', lines);
        });
        yield* scratch.read('list');
      } finally {
        await scratch.remove();
      }
    });
  },

  getLinkSet: async (call) => {
    const { c, services, principal, param, query } = call;
    const { facts } = await showObject(services, principal, param('id'), query);
    const shown = withUrls(facts, isReviewer(principal) ? c.req.query(LINK_PARAMETER) : undefined);
    return sendStream(call, 200, { 'content-type': LINKSET_TYPE }, () => encoded(linkSet(services.catalog, shown)));
  },

  getPidRecord: (call) => pidRecordFor(call, call.param('path')),
};
