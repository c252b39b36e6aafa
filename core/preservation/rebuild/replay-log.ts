import { WharfError } from '../../../lib/errors.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { Actor } from '../../../model/people/events.js';
import type { Role } from '../../../model/people/roles.js';
import type { ReviewerLink } from '../../../model/publishing/publications.js';
import type { grants, objects } from '../../db/schema/objects.js';
import type { pids, snapshotMembers } from '../../db/schema/publishing.js';
import { ALL_SNAPSHOTS } from '../../objects/pids.js';
import type { SnapshotRow } from '../../objects/snapshots.js';
import type { LogEntry } from './object-folder.js';

interface Sharing {
  user?: Actor;
  group?: Actor;
  role: Role | null;
  link?: ReviewerLink;
}

interface Closing extends Pick<SnapshotRow, 'version' | 'view' | 'pid' | 'size' | 'sha256'> {
  snapshot: number;
  objectPid: string;
  baseUrl: string;
  members?: { object: string; snapshot: number }[];
  linksRewrittenIn?: number;
  publication?: string;
}

interface Release {
  snapshot: number;
  audience?: SnapshotRow['audience'];
  publishedAt?: string;
  embargoedUntil: string | null;
  baseUrl?: string;
}

/** Of the entries that change something. */
interface Details {
  METADATA_MODIFICATION: { revision: number; metadata?: Metadata; investigation?: string | null };
  /** Without a version, it notes that a task on this object has reused a result. */
  DERIVATIVE_CREATION: { version?: number };
  MODIFICATION: { name: string | null };
  SHARING: Sharing;
  UNSHARING: Sharing;
  REVIEW: { step: 'requested' | 'approved' | 'rejected' | 'amended'; publication: string; comment: string | null };
  CLOSING: Closing;
  PUBLICATION: Release;
  EMBARGO_CHANGE: Release;
  DEACCESSION: { snapshot: number; reason: string };
  REOPENING: object;
  DELETION: { purgeAt: string };
  RESTORATION: object;
}

type Standing = Pick<
  typeof objects.$inferSelect,
  'state' | 'name' | 'closingBy' | 'reviewComment' | 'linksRewrittenIn' | 'deletedAt' | 'purgeAt'
>;

/** What an object's log adds up to. */
export class Replay {
  readonly standing: Standing = {
    state: 'open',
    name: null,
    closingBy: null,
    reviewComment: null,
    linksRewrittenIn: null,
    deletedAt: null,
    purgeAt: null,
  };
  /** What has been revised since the head was made. */
  readonly revised: { revision?: number; metadata?: Metadata; investigationId?: string | null } = {};
  readonly grants = new Map<string, typeof grants.$inferSelect>();
  /** Each with its maker's id, not their name. */
  readonly links = new Map<string, ReviewerLink>();
  readonly snapshots = new Map<number, SnapshotRow>();
  readonly members: (typeof snapshotMembers.$inferSelect)[] = [];
  readonly pids = new Map<number, Omit<typeof pids.$inferSelect, 'updateAt'>>();
  /** The place among all events of the one that announced a task's output, by version. */
  readonly derivationPositions = new Map<number, number>();
  /** The names of those whom the log mentions, by id. */
  readonly users = new Map<string, string>();
  readonly groups = new Map<string, string>();

  constructor(
    private readonly objectId: string,
    private readonly revisionOfHead: number,
  ) {}

  readonly #effects: { [Type in keyof Details]: (details: Details[Type], time: Date, entry: LogEntry) => void } = {
    METADATA_MODIFICATION: ({ revision, metadata, investigation }) => {
      if (revision <= this.revisionOfHead) return;
      this.revised.revision = revision;
      if (metadata) this.revised.metadata = metadata;
      if (investigation !== undefined) this.revised.investigationId = investigation;
    },
    DERIVATIVE_CREATION: ({ version }, _, { position }) => version && this.derivationPositions.set(version, position),
    MODIFICATION: ({ name }) => this.#set({ name }),
    SHARING: ({ link, ...sharing }, _, { user }) =>
      link ? this.links.set(link.id, { ...link, createdBy: user?.id ?? '' }) : this.#grant(sharing),
    UNSHARING: (sharing) => (sharing.link ? this.links.delete(sharing.link.id) : this.#grant(sharing)),
    REVIEW: ({ step, publication, comment }) => {
      if (step === 'requested') this.#set({ state: 'tobeclosed', closingBy: publication, reviewComment: null });
      if (step === 'rejected') this.#set({ reviewComment: comment });
    },
    CLOSING: (closing, time) => this.#close(closing, time),
    PUBLICATION: (release) => {
      this.#release(release);
      if (this.standing.state === 'closed') this.#set({ closingBy: null });
    },
    EMBARGO_CHANGE: (release) => this.#release(release),
    DEACCESSION: ({ snapshot, reason }, time) => {
      const { version } = this.#change(snapshot, { withdrawnAt: time, withdrawalReason: reason });
      for (const link of this.links.values()) if (link.version === version) this.links.delete(link.id);
    },
    REOPENING: () => this.#set({ state: 'open', closingBy: null }),
    DELETION: ({ purgeAt }, time) => this.#set({ deletedAt: time, purgeAt: new Date(purgeAt) }),
    RESTORATION: () => this.#set({ deletedAt: null, purgeAt: null }),
  };

  apply(entry: LogEntry): void {
    const { user, type, external, details, time } = entry;
    if (user) this.users.set(user.id, user.name);
    if (!external && type in this.#effects)
      this.#effects[type as keyof Details](details as never, new Date(time), entry);
  }

  #set(change: Partial<Standing>): void {
    Object.assign(this.standing, change);
  }

  #grant({ user, group, role }: Sharing): void {
    if (user) this.users.set(user.id, user.name);
    if (group) this.groups.set(group.id, group.name);
    const [userId, groupId] = [user?.id ?? null, group?.id ?? null];
    if (role) this.grants.set(`${userId} ${groupId}`, { objectId: this.objectId, userId, groupId, role });
    else this.grants.delete(`${userId} ${groupId}`);
  }

  #close(closing: Closing, time: Date): void {
    const { objectId } = this;
    const { snapshot: number, version, view, pid, size, sha256, objectPid, baseUrl, members = [] } = closing;
    const frozen = this.snapshots.get(number);
    this.#set({
      state: 'closed',
      // Releasing again what is released may change nothing, and then leaves no entry.
      closingBy: frozen?.audience ? null : (closing.publication ?? null),
      reviewComment: null,
      linksRewrittenIn: closing.linksRewrittenIn ?? null,
    });
    if (frozen) return;
    const unreleased = {
      publishedAt: null,
      audience: null,
      embargoedUntil: null,
      withdrawnAt: null,
      withdrawalReason: null,
    };
    this.snapshots.set(number, { objectId, number, version, view, pid, size, sha256, frozenAt: time, ...unreleased });
    for (const [place, member] of members.entries())
      this.members.push({
        objectId,
        snapshot: number,
        place,
        memberId: member.object,
        memberSnapshot: member.snapshot,
      });
    this.pids.set(number, { objectId, snapshot: number, pid, baseUrl, createdAt: time });
    if (!this.pids.has(ALL_SNAPSHOTS))
      this.pids.set(ALL_SNAPSHOTS, { objectId, snapshot: ALL_SNAPSHOTS, pid: objectPid, baseUrl, createdAt: time });
  }

  #release({ snapshot, audience, publishedAt, embargoedUntil, baseUrl }: Release): void {
    this.#change(snapshot, {
      embargoedUntil: embargoedUntil ? new Date(embargoedUntil) : null,
      ...(audience && publishedAt && { audience, publishedAt: new Date(publishedAt) }),
    });
    for (const pid of [this.pids.get(snapshot), this.pids.get(ALL_SNAPSHOTS)])
      if (pid && baseUrl) pid.baseUrl = baseUrl;
  }

  #change(number: number, change: Partial<SnapshotRow>): SnapshotRow {
    const snapshot = this.snapshots.get(number);
    if (!snapshot)
      throw new WharfError('archive-damaged', `The log of object ${this.objectId} never closes snapshot ${number}.`);
    return Object.assign(snapshot, change);
  }
}
