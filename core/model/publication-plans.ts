import type { ReleaseAudience } from './publications.js';

/** One object that a publication freezes or releases. */
export interface PublicationItem {
  object: string;
  /** The version and revision that the publisher saw. */
  version: number;
  revision: number;
  snapshot: number;
  /** It is there as a frozen collection's member, and so says nothing of the object's present state. */
  isPinned?: boolean;
  /** The licence that the object had when the publisher saw it. */
  formerLicense?: string;
  license?: string;
  /** A member that is released already, and is only referred to. */
  isPublic: boolean;
  /** Where it lies in the collection, for links between members. */
  folder?: string;
}

export interface PublicationPlan {
  object: string;
  /** Members before their collections, and so `object` last. */
  items: PublicationItem[];
  /** Null where the snapshots are to stay private. */
  audience: ReleaseAudience | null;
  embargo?: string;
  rewriteLinks: boolean;
  /** The server's address, for the PIDs' records. */
  baseUrl: string;
}
