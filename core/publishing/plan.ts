import { and, asc, eq, sql } from 'drizzle-orm';
import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { joinPath } from '../../lib/paths.js';
import { USERS, type UserPrincipal, WORLD } from '../../model/people/roles.js';
import type { PublicationItem, PublicationPlan, ReleaseTerms } from '../../model/publishing/plans.js';
import { asWarnings, PUBLIC_VIEW, type PublicationRequest, type Terms } from '../../model/publishing/publications.js';
import { outlasts, remarksOnTerms, running, termsAsAsked, termsOfMember } from '../../model/publishing/terms.js';
import { type Db, rows, transaction } from '../db/connection.js';
import { snapshotMembers } from '../db/schema/publishing.js';
import { membersAt } from '../objects/collections.js';
import { findObject, getObject, getVersion } from '../objects/objects.js';
import { findSnapshot, newestReleased, type SnapshotRow, snapshotsOf } from '../objects/snapshots.js';
import type { NewOperation } from '../operations/operations.js';
import { accessTo, type ObjectRow, roleOnObject } from '../people/access.js';
import { type Remembered, rememberedTerms } from './remembered-terms.js';
import type { ServicesWithUrl } from './services.js';
import { findStaleViews } from './stale-views.js';

type Request = z.output<typeof PublicationRequest>;

/** The snapshot that a publication can release as it is: a closed object's, or one that nobody has seen and that is still exact. */
async function reusableSnapshot(
  db: Db,
  object: ObjectRow,
  last: SnapshotRow | undefined,
  { license, rewriteLinks, refreshes }: { license?: string; rewriteLinks: boolean; refreshes: boolean },
): Promise<SnapshotRow | undefined> {
  if (!last) return undefined;
  if (last.audience) return object.state === 'closed' ? last : undefined;
  const isExact =
    !refreshes &&
    last.version === object.head &&
    (await getVersion(db, object.id, last.version)).revision === object.revision &&
    (license ?? object.metadata.license) === object.metadata.license &&
    (!rewriteLinks || object.linksRewrittenIn === last.version);
  return isExact ? last : undefined;
}

function pinsOf(db: Db, { objectId, number }: SnapshotRow): Promise<(typeof snapshotMembers.$inferSelect)[]> {
  return db
    .select()
    .from(snapshotMembers)
    .where(and(eq(snapshotMembers.objectId, objectId), eq(snapshotMembers.snapshot, number)))
    .orderBy(asc(snapshotMembers.place));
}

function embargoOf(snapshot: SnapshotRow | undefined): string | undefined {
  return snapshot?.embargoedUntil?.toISOString();
}

/** The one omission that opens something, which scripts rely on: a snapshot for users, published again just as it is. */
function opensByDefault(request: Request, object: ObjectRow, last: SnapshotRow | undefined, terms: Terms): boolean {
  if (request.audience || request.embargo === null || object.state !== 'closed' || last?.audience !== USERS)
    return false;
  const changesFiles = request.refreshViews || (request.rewriteLinks && last.view !== PUBLIC_VIEW);
  return !changesFiles && running(terms.embargo) === running(embargoOf(last));
}

class Planner {
  readonly #items = new Map<string, PublicationItem>();
  readonly #entered = new Set<string>();
  /** Only of the objects that the publisher manages. */
  readonly #remembered = new Map<string, Remembered>();
  /** Of the object that was named. Absent where it is only closed. */
  #release?: { terms: ReleaseTerms; former: Terms; isByDefault: boolean; heldUntil?: string };

  constructor(
    private readonly tx: Db,
    private readonly user: UserPrincipal,
    private readonly request: Request,
    private readonly top: ObjectRow,
  ) {}

  async plan(baseUrl: string): Promise<PublicationPlan> {
    const { tx, request, top } = this;
    const { rewriteLinks, refreshViews } = request;
    await this.#recall([top.id]);
    if (request.release) {
      const [former, all] = [this.#formerTermsOf(top.id), await snapshotsOf(tx, top.id)];
      const terms = termsAsAsked(request, former);
      const isByDefault = opensByDefault(request, top, all.at(-1), terms);
      if (isByDefault) terms.audience = WORLD;
      this.#release = { terms, former, isByDefault, heldUntil: embargoOf(newestReleased(all, USERS)) };
    } else if (request.embargo) throw new WharfError('invalid-request', 'embargo: is only for a release.');
    await this.#add(top.id, '');
    const { terms, isByDefault } = this.#release ?? {};
    return {
      ...{ object: top.id, items: [...this.#items.values()], rewriteLinks, refreshViews, baseUrl },
      ...{ audience: terms?.audience ?? null, embargo: terms?.embargo, opensByDefault: isByDefault },
    };
  }

  async #recall(ids: string[]): Promise<void> {
    if (ids.length === 0) return;
    const managed = await rows<{ id: string }>(
      this.tx,
      sql`select id from objects where id = any(${sql.param(ids)}::text[]) and ${roleOnObject(this.user)} >= 'MANAGER'`,
    );
    const managedIds = managed.map(({ id }) => id);
    for (const entry of await rememberedTerms(this.tx, managedIds)) this.#remembered.set(...entry);
  }

  #formerTermsOf(id: string): Terms {
    return this.#remembered.get(id)?.terms ?? {};
  }

  /** `cameWithIt` is for a member that was released together with the collection. */
  #termsFor(id: string, all: SnapshotRow[], cameWithIt = false): ReleaseTerms | undefined {
    const release = this.#release;
    if (!release || id === this.top.id) return release?.terms;
    const former = this.#remembered.get(id)?.terms ?? { audience: newestReleased(all, USERS)?.audience ?? undefined };
    return termsOfMember(former, release, Boolean(this.request.audience) || (release.isByDefault && cameWithIt));
  }

  /** A member that is released already is only referred to. It says so if not all of the collection's audience has it. */
  #refer(
    { objectId: object, version, number, audience, withdrawnAt }: SnapshotRow,
    more: Partial<PublicationItem>,
  ): void {
    const isNarrower = audience === USERS && !withdrawnAt && this.#release?.terms.audience === WORLD;
    const terms = isNarrower ? { terms: { audience }, formerTerms: { audience } } : {};
    this.#items.set(object, { object, version, revision: 0, snapshot: number, isPublic: true, ...terms, ...more });
  }

  /** CHECK refuses it. Nothing more is looked up, since its own members are not the publisher's to know. */
  #addForeign(object: string): void {
    this.#items.set(object, { object, version: 0, revision: 0, snapshot: 1, isPublic: false, isForeign: true });
  }

  /** Releases a member's snapshot as it is, whatever has become of the member since. */
  async #addFrozen(member: SnapshotRow, terms: ReleaseTerms | undefined, folder?: string): Promise<void> {
    const { objectId: object, version, number: snapshot } = member;
    if (!this.#remembered.has(object)) return this.#addForeign(object);
    await this.#addPinned(member);
    const { license } = (await getVersion(this.tx, object, version)).metadata;
    this.#items.set(object, {
      ...{ object, version, revision: 0, snapshot, isPublic: false, isPinned: true, folder, formerLicense: license },
      terms: terms && { ...terms, audience: member.audience === WORLD ? WORLD : terms.audience, license },
      formerTerms: { ...this.#formerTermsOf(object), license },
    });
  }

  /** A frozen collection stands for the snapshots that it has pinned. */
  async #addPinned(collection: SnapshotRow): Promise<void> {
    const pins = await pinsOf(this.tx, collection);
    await this.#recall(pins.map(({ memberId }) => memberId));
    for (const { memberId: id, memberSnapshot } of pins) {
      if (this.#entered.has(id)) continue;
      this.#entered.add(id);
      const [member, all] = [await findSnapshot(this.tx, id, memberSnapshot), await snapshotsOf(this.tx, id)];
      // It has been purged or erased since.
      if (!member) continue;
      const terms = this.#termsFor(id, all, (member.publishedAt ?? collection.frozenAt) >= collection.frozenAt);
      const embargo = embargoOf(member);
      // A later snapshot's embargo covers this one too.
      const isNewest = newestReleased(all, USERS)?.number === member.number;
      const moves = terms && embargo && embargo === embargoOf(collection) && isNewest && embargo !== terms.embargo;
      if (member.withdrawnAt || (newestReleased([member], terms?.audience ?? USERS) && !moves))
        this.#refer(member, { isPinned: true });
      else await this.#addFrozen(member, terms);
    }
  }

  async #add(id: string, folder: string | undefined): Promise<void> {
    if (this.#entered.has(id)) return;
    this.#entered.add(id);
    const [object, all] = [await findObject(this.tx, id), await snapshotsOf(this.tx, id)];
    const terms = this.#termsFor(id, all);
    const released =
      id !== this.top.id &&
      (newestReleased(all, this.#release?.terms.audience ?? USERS) ?? newestReleased(all, terms?.audience ?? USERS));
    if (!released)
      return object && this.#remembered.has(id) ? this.#addAsItIs(object, all, terms, folder) : this.#addForeign(id);
    // The longer embargo of a collection's next snapshot covers the members that shared the earlier one.
    const embargo = embargoOf(released);
    const isCovered = embargo && embargo === this.#release?.heldUntil && outlasts(terms?.embargo, embargo);
    if (isCovered && this.#remembered.has(id)) await this.#addFrozen(released, terms, folder);
    else this.#refer(released, { folder });
  }

  #licenseFor({ id, metadata }: ObjectRow): string | undefined {
    // Closing asks nobody, so it replaces no licence.
    const pending = this.#release || !metadata.license ? this.#remembered.get(id)?.pendingLicense : undefined;
    if (id === this.top.id) return this.request.license ?? pending;
    if (metadata.license) return pending;
    // One that it was to get along with the collection changes along with it.
    const shared = this.#remembered.get(this.top.id)?.terms.license;
    return pending && pending !== shared ? pending : (this.#licenseFor(this.top) ?? pending);
  }

  async #addAsItIs(
    object: ObjectRow,
    all: SnapshotRow[],
    terms: ReleaseTerms | undefined,
    folder: string | undefined,
  ): Promise<void> {
    const { tx } = this;
    const { id, head: version, revision, metadata } = object;
    const { rewriteLinks, refreshViews } = this.request;
    const license = this.#licenseFor(object);
    const stale = refreshViews ? await findStaleViews(tx, object) : [];
    const views = stale.flatMap(({ view, refreshed }) => (refreshed ? [view] : []));
    let kept = await reusableSnapshot(tx, object, all.at(-1), { license, rewriteLinks, refreshes: views.length > 0 });
    if (kept && object.state === 'closed') await this.#addPinned(kept);
    else {
      const members = await membersAt(tx, id, revision);
      await this.#recall(members.map((member) => member.object));
      for (const member of members) {
        const place = folder === undefined || !member.folder ? undefined : joinPath(folder, member.folder);
        await this.#add(member.object, place);
      }
      const pins = kept ? await pinsOf(tx, kept) : [];
      if (pins.some(({ memberId, memberSnapshot }) => this.#items.get(memberId)?.snapshot !== memberSnapshot))
        kept = undefined;
    }
    const frozen = kept && (await getVersion(tx, id, kept.version)).metadata;
    this.#items.set(id, {
      ...{ object: id, version, revision, folder, license, formerLicense: metadata.license, isPublic: false },
      snapshot: kept?.number ?? (all.at(-1)?.number ?? 0) + 1,
      terms: terms && { ...terms, license: license ?? (frozen ?? metadata).license },
      formerTerms: this.#formerTermsOf(id),
      refreshedViews: kept || views.length === 0 ? undefined : views,
    });
  }
}

export function planPublication(
  { catalog, publicUrl }: ServicesWithUrl,
  user: UserPrincipal,
  request: Request,
): Promise<PublicationPlan> {
  return transaction(catalog, async (tx) => {
    // It sees one state of the catalog, or a rival's snapshot could make it aim one too high.
    await tx.execute(sql`set transaction isolation level repeatable read`);
    const { object } = await accessTo(tx, user, request.object, 'MANAGER');
    return new Planner(tx, user, request, object).plan(publicUrl);
  });
}

export async function newPublication(
  services: ServicesWithUrl,
  user: UserPrincipal,
  request: Request,
): Promise<NewOperation> {
  const plan = await planPublication(services, user, request);
  const { title } = (await getObject(services.catalog, plan.object)).metadata;
  const summary = `${plan.audience ? 'Publish' : 'Close'} ${title}`;
  const warnings = asWarnings(remarksOnTerms(plan));
  return { kind: 'publication', ownerId: user.id, objectId: plan.object, summary, plan, warnings };
}
