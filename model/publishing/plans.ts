import type { ReleaseAudience, Terms } from './publications.js';

/** An embargo that has passed ends the one that a snapshot has. None leaves it as it is. */
export type ReleaseTerms = Terms & { audience: ReleaseAudience };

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
  /** The publisher does not manage it, so that it fails CHECK, and it remembers nothing of this request. */
  isForeign?: boolean;
  /** Read them with `termsOf`, since the plans of release 0.1.0 have none. */
  terms?: ReleaseTerms;
  /** What it remembered when the publisher asked. */
  formerTerms?: Terms;
  /** The views that are made anew by their rules. */
  refreshedViews?: string[];
}

export interface PublicationPlan {
  object: string;
  /** Members before their collections, and so `object` last. */
  items: PublicationItem[];
  /** Like `embargo`, that of `object`. Null where the snapshots are to stay private. */
  audience: ReleaseAudience | null;
  embargo?: string;
  rewriteLinks: boolean;
  refreshViews?: boolean;
  /** A snapshot for users goes to everyone although no audience was given. */
  opensByDefault?: boolean;
  /** The server's address, for the PIDs' records. */
  baseUrl: string;
}

export function objectsOf(items: PublicationItem[]): string[] {
  return items.map(({ object }) => object);
}

/** The objects that a publication changes. */
export function ownItems({ items }: PublicationPlan): PublicationItem[] {
  return items.filter(({ isPublic }) => !isPublic);
}
