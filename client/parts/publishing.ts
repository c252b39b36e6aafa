import { text } from 'node:stream/consumers';
import type { RevisionChoice } from '../../model/objects/annotations.js';
import type { CitationFormat } from '../../model/publishing/publications.js';
import type { Api } from '../api.js';
import { pick } from './common.js';

export function publishingMethods(api: Api) {
  return {
    ...pick(api, 'getReviewRequirement', 'getPidRecord'),
    preview: api.previewPublication,
    getTerms: api.getPublicationTerms,
    listReviews: (cursor?: string) => api.listReviews({ cursor }),
    /** The server refuses a rejection without a comment. */
    decide: (publication: string, verdict: 'approve' | 'reject', comment?: string) =>
      api[`${verdict}Publication`](publication, { comment: comment as string }),
    requireReview: (group: string, required: boolean) => api.requireReview(group, { required }),
    withdraw: (object: string, snapshot: number, reason: string) => api.withdrawSnapshot(object, snapshot, { reason }),
    addLink: api.addReviewerLink,
    listLinks: api.listReviewerLinks,
    removeLink: api.removeReviewerLink,
    listMembers: api.listCollectionMembers,
    editMembers: api.editCollectionMembers,
    cite: (object: string, query?: RevisionChoice & { format?: CitationFormat }) =>
      api.getCitation(object, query, { read: text }),
  };
}
