import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import { type Db, inBatches, rows } from '../../core/db/connection.js';
import { contents, entries } from '../../core/db/schema/objects.js';
import type { Draft } from '../../core/objects/files/add-version.js';
import { findEntry, type StoredFile, selectEntries } from '../../core/objects/files/trees.js';
import { findViewRule, ruleAt, selectByRule } from '../../core/objects/files/view-rules.js';
import { serves } from '../../core/objects/metadata/annotations.js';
import { getObject, getVersion, updateObject } from '../../core/objects/objects.js';
import { findPid } from '../../core/objects/pids.js';
import { findSnapshot, releasedViewOf } from '../../core/objects/snapshots.js';
import { updateOperation, withWarnings } from '../../core/operations/operations.js';
import { chargeBytes } from '../../core/people/units.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { hasRewrittenView } from '../../core/publishing/stale-views.js';
import { contentPathOf, logicalPathOf } from '../../core/storage/archive/layout.js';
import { ContentReader } from '../../core/storage/content-reader.js';
import { isAtOrBelowPath } from '../../core/transfers/ingest/staged-entries.js';
import { writeStream } from '../../lib/files/write-stream.js';
import { sha256Of } from '../../lib/ids.js';
import { isAtOrBelow, joinPath, parentOf, pathProblem, quote, withinFolder } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { type RelativeLink, rewriteLinks } from '../../lib/text/xml-links.js';
import { addressOfPid } from '../../model/objects/pids.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { ViewDefinition } from '../../model/objects/views.js';
import type { Warning } from '../../model/operations/operations.js';
import type { PublicationItem, PublicationPlan } from '../../model/publishing/plans.js';
import { PUBLIC_VIEW } from '../../model/publishing/publications.js';
import type { Publication } from './check-publication.js';

const LARGEST_XML_BYTES = 64 * 1024 * 1024;

type XmlFile = StoredFile & { hasLookalike: boolean };

interface Place {
  folder: string;
  tree: TreeRef;
  pid: string;
  /** Set where the tree has yet to be made anew by it. */
  rule?: ViewDefinition;
}

/** The view whose files an item releases, before any links in them are rewritten. */
async function baseTreeOf(db: Db, item: PublicationItem): Promise<TreeRef> {
  const frozen = await findSnapshot(db, item.object, item.snapshot);
  if (frozen) return { object: item.object, version: frozen.version, view: frozen.view };
  const object = await getObject(db, item.object);
  const view = (await hasRewrittenView(db, object))
    ? DEFAULT_VIEW
    : releasedViewOf(await getVersion(db, object.id, object.head));
  return { object: object.id, version: object.head, view };
}

/** Finds the persistent address of what a path in the collection leads to. */
class Addresses {
  readonly #known = new Map<string, string | undefined>();

  constructor(
    private readonly db: Db,
    private readonly plan: PublicationPlan,
    private readonly own: PublicationItem,
    private readonly ownTree: TreeRef,
  ) {}

  async #placeOf(item: PublicationItem): Promise<Place> {
    const pid = (await findPid(this.db, item.object, item.snapshot)) ?? '';
    const tree = await baseTreeOf(this.db, item);
    const isToCome = item.refreshedViews?.includes(tree.view) && tree.version === item.version;
    const rule = isToCome ? await findViewRule(this.db, item.object, tree.view) : undefined;
    return { folder: item.folder ?? '', tree, pid, rule: rule && ruleAt(rule, tree.version) };
  }

  async #has({ tree, rule }: Place, path: string): Promise<boolean> {
    if (!rule) return Boolean(await findEntry(this.db, tree, path));
    const query = sql`select from (${selectByRule(rule)}) picked where ${isAtOrBelowPath(path)} limit 1`;
    return (await rows(this.db, query)).length > 0;
  }

  async #find(path: string): Promise<string | undefined> {
    const { plan, own } = this;
    const candidates =
      own.folder === undefined
        ? [own]
        : plan.items.filter(({ folder }) => folder !== undefined && isAtOrBelow(path, folder));
    for (const item of candidates) {
      const place =
        item === own
          ? { ...(await this.#placeOf(item)), tree: this.ownTree, rule: undefined }
          : await this.#placeOf(item);
      const within = withinFolder(path, place.folder);
      if (!within || (!pathProblem(within) && (await this.#has(place, within))))
        return addressOfPid(plan.baseUrl, place.pid, within);
    }
    return undefined;
  }

  async of(file: string, link: string): Promise<string | undefined> {
    const joined = posix.join(this.own.folder ?? '', parentOf(file), link).replace(/\/$/, '');
    const path = joined === '.' ? '' : joined;
    if (!this.#known.has(path)) this.#known.set(path, await this.#find(path));
    return this.#known.get(path);
  }
}

/** Copies the entries of the view that is released to the public view, unless that is the one. */
async function beginPublicView({ tx, object, number }: Draft, base: TreeRef): Promise<void> {
  if (base.view === PUBLIC_VIEW) return;
  await tx.execute(
    sql`update entries set until = ${number} where object_id = ${object} and view = ${PUBLIC_VIEW} and until is null`,
  );
  await tx.execute(sql`insert into entries (object_id, view, key, since, path, fold, sha256, url, size, media_type, mtime, executable)
    select object_id, ${PUBLIC_VIEW}, key, ${number}, path, fold, sha256, url, size, media_type, mtime, executable
    from entries where object_id = ${object} and view = ${base.view} and until is null`);
  await updateObject(tx, object, { linksRewrittenIn: number });
}

/** Returns how many bytes are new to the object. */
async function replaceInPublicView(
  { tx, object, number, pending }: Draft,
  { key, path, hasLookalike }: XmlFile,
  bytes: Buffer,
): Promise<number> {
  const [sha256, size] = [sha256Of(bytes), bytes.length];
  const isIt = sql`object_id = ${object} and view = ${PUBLIC_VIEW} and key = ${key}`;
  await tx.execute(sql`with ended as (update entries set until = ${number} where ${isIt} and until is null and since < ${number} returning *)
    insert into entries (object_id, view, key, since, path, fold, size, media_type, mtime, executable)
    select object_id, view, key, ${number}, path, fold, size, media_type, mtime, executable from ended`);
  await tx.update(entries).set({ sha256, size }).where(sql`${isIt} and since = ${number}`);
  const contentPath = contentPathOf(number, logicalPathOf(PUBLIC_VIEW, path), sha256, hasLookalike);
  const added = await tx
    .insert(contents)
    .values({ objectId: object, sha256, version: number, size, contentPath })
    .onConflictDoNothing()
    .returning();
  if (added.length === 0) return 0;
  await writeStream(pending.scratchFile(sha256), [bytes]);
  await pending.adoptScratchFile(sha256, contentPath);
  return size;
}

/** The change to a version that rewrites the links in an item's XML files, or undefined if there is nothing to do. */
export async function linkRewriting(
  services: PublishingServices,
  tx: Db,
  publication: Publication,
  item: PublicationItem,
): Promise<((draft: Draft) => Promise<void>) | undefined> {
  const object = await getObject(tx, item.object);
  // A view that an earlier publication made must not be released again with the files of that time.
  const isOutdated = await hasRewrittenView(tx, object);
  if (!publication.plan.rewriteLinks && !isOutdated) return undefined;
  const isRefreshed = item.refreshedViews?.includes(PUBLIC_VIEW);
  const base = isRefreshed
    ? { object: object.id, version: object.head + 1, view: PUBLIC_VIEW }
    : await baseTreeOf(tx, item);
  const xmlFiles = sql`${selectEntries(base)} and sha256 is not null and media_type ~ '[/+]xml$'`;
  if (!isOutdated && !isRefreshed && (await rows(tx, sql`${xmlFiles} limit 1`)).length === 0) return undefined;

  return async (draft) => {
    const addresses = new Addresses(tx, publication.plan, item, base);
    const warnings: Warning[] = [];
    let newBytes = 0;
    const reader = await ContentReader.of(services, tx, object.id);
    reader.beCareful();
    const lookalikes = sql`select key from (select key, count(*) over (partition by fold) from entries
      where object_id = ${object.id} and view = ${base.view} and ${serves('entries', base.version)}) counted where count > 1`;
    await beginPublicView(draft, base);
    for await (const files of inBatches<XmlFile>(
      tx,
      sql`select *, key in (${lookalikes}) as "hasLookalike" from (${xmlFiles}) files`,
    )) {
      for (const file of files) {
        const path = joinPath(item.folder ?? '', file.path);
        const dangling = new Set<string>();
        async function addressOf(link: RelativeLink, isWhole: boolean): Promise<string | undefined> {
          const address = await addresses.of(file.path, link.path);
          if (!address && !isWhole && /[./]/.test(link.path)) dangling.add(link.path);
          return address;
        }
        const before = file.size > LARGEST_XML_BYTES ? undefined : await buffer(reader.read(file));
        const after = before && (await rewriteLinks(before, addressOf));
        if (!after)
          warnings.push({
            code: 'links-left',
            path,
            message: `It has an xml:base, or is over ${formatBytes(LARGEST_XML_BYTES)}, so its links stay as they are.`,
          });
        else if (!after.equals(before)) newBytes += await replaceInPublicView(draft, file, after);
        const some = [...dangling].slice(0, 3).map(quote).join(', ');
        if (some)
          warnings.push({
            code: 'dangling-link',
            path,
            message: `${countOf(dangling.size, 'link')} to what is not published here, such as ${some}, left as written.`,
          });
      }
    }
    await updateOperation(tx, publication.id, { warnings: withWarnings(warnings) });
    await chargeBytes(tx, object, newBytes);
  };
}
