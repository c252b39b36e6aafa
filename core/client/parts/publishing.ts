import { text } from 'node:stream/consumers';
import type { Edited, RevisionChoice } from '../../model/annotations.js';
import type { Snapshot } from '../../model/objects.js';
import type { Operation } from '../../model/operations.js';
import { encodePath } from '../../model/paths.js';
import type {
  CitationFormat,
  CollectionMember,
  LinkRequest,
  PidRecord,
  PublicationPreview,
  PublicationRequest,
  Review,
  ReviewerLink,
  Terms,
} from '../../model/publications.js';
import type { Page } from '../client.js';
import type { Send } from '../http.js';
import { onlyOnce } from '../http.js';
import { pathOf } from './common.js';
export class PublishingClient {
  constructor(private readonly send: Send) {}

  preview(json: PublicationRequest): Promise<PublicationPreview> {
    return this.send({ method: 'POST', path: '/publications/preview', json });
  }

  getTerms(object: string): Promise<Terms> {
    return this.send({ path: pathOf('objects', object, 'terms') });
  }

  listReviews(cursor?: string): Promise<Page<Review>> {
    return this.send({ path: '/reviews', query: { cursor } });
  }

  decide(publication: string, verdict: 'approve' | 'reject', comment?: string): Promise<Operation> {
    return this.send({ method: 'POST', path: pathOf('publications', publication, verdict), json: { comment } });
  }

  getReviewRequirement(group: string): Promise<{ required: boolean }> {
    return this.send({ path: pathOf('groups', group, 'review') });
  }

  requireReview(group: string, required: boolean): Promise<{ required: boolean }> {
    return this.send({ method: 'PUT', path: pathOf('groups', group, 'review'), json: { required } });
  }

  withdraw(object: string, snapshot: number, reason: string): Promise<Snapshot> {
    return this.send({
      method: 'POST',
      path: pathOf('objects', object, 'snapshots', `${snapshot}`, 'withdraw'),
      json: { reason },
    });
  }

  addLink(object: string, json: LinkRequest = {}): Promise<ReviewerLink> {
    return this.send({ method: 'POST', path: pathOf('objects', object, 'links'), json, headers: onlyOnce() });
  }

  listLinks(object: string): Promise<Page<ReviewerLink>> {
    return this.send({ path: pathOf('objects', object, 'links') });
  }

  removeLink(object: string, id: string): Promise<ReviewerLink> {
    return this.send({ method: 'DELETE', path: pathOf('objects', object, 'links', id) });
  }

  listMembers(collection: string, query: RevisionChoice = {}): Promise<Page<CollectionMember>> {
    return this.send({ path: pathOf('objects', collection, 'members'), query });
  }

  editMembers(collection: string, json: { add?: string[]; at?: number; remove?: string[] }): Promise<Edited> {
    return this.send({ method: 'PATCH', path: pathOf('objects', collection, 'members'), json });
  }

  cite(object: string, query: RevisionChoice & { format?: CitationFormat } = {}): Promise<string> {
    return this.send({ path: pathOf('objects', object, 'citation'), query }, text);
  }

  getPidRecord(pid: string): Promise<PidRecord> {
    return this.send({ path: `/pids/${encodePath(pid)}` });
  }
}
