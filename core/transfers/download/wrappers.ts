import { encoded } from '../../../lib/files/write-stream.js';
import type { BagInfo } from '../../../lib/packages/bagit.js';
import { BAG_DECLARATION, DECLARATION_TEXT, formatInfo, formatManifestLine } from '../../../lib/packages/bagit.js';
import { joinPath } from '../../../lib/paths.js';
import { VERSION } from '../../../lib/version.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { BatchFile, TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { DownloadPlan } from '../../../model/plans.js';
import { infoOfMetadata } from '../../../model/transfers/bag-info.js';
import { CRATE_FILE, type CrateFacts, fileEntity, writeCrate } from '../../../model/transfers/ro-crate.js';
import type { Catalog, Db } from '../../db/connection.js';
import { chooseRevision } from '../../objects/describe.js';
import { findInTree } from '../../objects/files/trees.js';
import { derivationOf, titlesOf, upstreamOf } from '../../objects/lineage.js';
import { getVersion } from '../../objects/objects.js';
import { snapshotsOf, wasReleasedTo } from '../../objects/snapshots.js';
import { accessTo } from '../../people/access.js';
import { mediaTypeOf } from '../ingest/staged-entries.js';
import type { OutgoingMember, Scratch } from './scratch.js';

// The files that make a bag or a crate of a tree.

type ListedFile = Pick<BatchFile, 'path' | 'size' | 'sha256' | 'mtime'>;

export interface Wrapper {
  list(file: ListedFile): Promise<void>;
  /** Its own files, once all others are listed. */
  finish(reader: Principal): Promise<OutgoingMember[]>;
}

/** Undefined for a reader whom only a rule admits. */
async function metadataFor(
  db: Db,
  reader: Principal,
  { object, version, opened }: TreeRef,
): Promise<Metadata | undefined> {
  if (opened) return undefined;
  const access = await accessTo(db, reader, object);
  return (await chooseRevision(db, access, version === access.newestVersion ? {} : { version })).metadata;
}

function bagWrapper(db: Db, plan: DownloadPlan, scratch: Scratch): Wrapper {
  const manifest = 'manifest-sha256.txt';
  const totals = { files: 0, bytes: 0 };
  return {
    list({ path, size, sha256 }) {
      totals.files += 1;
      totals.bytes += size;
      return scratch.append(manifest, formatManifestLine(sha256, path));
    },
    async finish(reader) {
      const metadata = await metadataFor(db, reader, plan);
      const info: BagInfo = [
        ['Bag-Software-Agent', `Datawharf ${VERSION}`],
        ['Bagging-Date', new Date().toISOString().slice(0, 10)],
        ['Payload-Oxum', `${totals.bytes}.${totals.files}`],
        ['Internal-Sender-Identifier', `${plan.object}@${plan.version}`],
        ...(metadata ? infoOfMetadata(metadata) : []),
      ];
      const tags = [
        await scratch.spool(BAG_DECLARATION, encoded([DECLARATION_TEXT])),
        await scratch.spool('bag-info.txt', encoded([formatInfo(info)])),
        await scratch.spool(manifest, scratch.read(manifest)),
      ];
      const lines = tags.map(({ path, content }) => formatManifestLine(content?.sha256 ?? '', path));
      return [
        ...(totals.files === 0 ? [{ path: 'data' }] : []),
        ...tags,
        await scratch.spool(`tag${manifest}`, encoded(lines)),
      ];
    },
  };
}

async function crateFacts(db: Db, reader: Principal, plan: DownloadPlan): Promise<CrateFacts> {
  const { object, version, view, opened, baseUrl = '' } = plan;
  const tree = { object, version, view };
  const tasks = opened || (reader.type === 'anonymous' && reader.link) ? [] : await upstreamOf(db, reader, [tree]);
  const inputs = tasks.flatMap((task) => task.inputs.map((input) => input.object));
  const titles = await titlesOf(db, reader, inputs);
  const snapshot = (await snapshotsOf(db, object)).find(
    (one) => wasReleasedTo(reader, one) && one.version === version && one.view === view,
  );
  const until = (await derivationOf(db, reader, tree))?.until;
  return {
    tree,
    baseUrl,
    tasks,
    titles: new Map(titles.map(({ id, title }) => [id, title])),
    isAmended: Boolean(until && until <= version),
    metadata: await metadataFor(db, reader, plan),
    pid: snapshot?.pid,
    date: (snapshot?.publishedAt ?? (await getVersion(db, object, version)).createdAt).toISOString(),
  };
}

function crateWrapper(db: Db, plan: DownloadPlan, scratch: Scratch): Wrapper {
  let separator = '';
  return {
    async list(file) {
      const entity = fileEntity(file, mediaTypeOf(file.path));
      await scratch.append('entities', `,\n${JSON.stringify(entity)}`);
      await scratch.append('references', separator + JSON.stringify({ '@id': entity['@id'] }));
      separator = ',';
    },
    async finish(reader) {
      const files = { references: () => scratch.read('references'), entities: () => scratch.read('entities') };
      return [await scratch.spool(CRATE_FILE, writeCrate(await crateFacts(db, reader, plan), files))];
    },
  };
}

export function wrapperFor(db: Db, plan: DownloadPlan, scratch: Scratch): Wrapper | undefined {
  if (plan.format === 'bag') return bagWrapper(db, plan, scratch);
  return plan.format === 'crate' ? crateWrapper(db, plan, scratch) : undefined;
}

/** A crate has the files at its top, unless one of them is itself a crate's description. */
export async function withLayout(catalog: Catalog, plan: DownloadPlan, baseUrl: string): Promise<DownloadPlan> {
  if (plan.format !== 'crate') return plan.format === 'bag' ? { ...plan, prefix: 'data' } : plan;
  const clash = await findInTree(catalog, plan, joinPath(plan.folder ?? '', CRATE_FILE));
  return { ...plan, baseUrl, prefix: clash && 'data' };
}
