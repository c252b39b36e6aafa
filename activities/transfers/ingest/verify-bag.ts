import { type SQL, sql } from 'drizzle-orm';
import { type Db, inBatches, only, planForManyRows, rows } from '../../../core/db/connection.js';
import { isBelow } from '../../../core/objects/files/trees.js';
import { stagingDamaged, withBytes } from '../../../core/transfers/ingest/locate.js';
import { isAmong, STAGED_COLUMNS, type StagedEntryRow } from '../../../core/transfers/ingest/staged-entries.js';
import { readExtent } from '../../../lib/files/read-bytes.js';
import type { BagInfo, Declaration } from '../../../lib/packages/bagit.js';
import {
  BAG_ALGORITHMS,
  invalidBag,
  linesOf,
  readFetchLine,
  readManifestLine,
  valuesIn,
} from '../../../lib/packages/bagit.js';
import { quote } from '../../../lib/paths.js';
import type { Bytes } from '../../../lib/threads/bulk-jobs.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { Step } from './step.js';

// A bag may list a million files, so its manifests are compared with the staged entries in temporary tables.

export interface Bag {
  /** Empty, or its folder and a slash. */
  prefix: string;
  declaration: Declaration;
  /** The files at its top, by name. */
  tags: Map<string, Bytes>;
}

const MANIFEST = /^(tag)?manifest-(.+)\.txt$/s;

interface Finding {
  path: string;
  list: string;
}

async function firstOf(tx: Db, query: SQL): Promise<Finding | undefined> {
  return (await rows<Finding>(tx, sql`${query} order by 1, 2 limit 1`))[0];
}

async function loadLists({ tx, signal }: Step, { tags, declaration }: Bag): Promise<void> {
  await tx.execute(sql`create temporary table written (list text, algorithm text, digest text,
    path text collate "C", otherwise text collate "C", "isIrregular" boolean) on commit drop`);
  for (const [list, file] of tags) {
    const algorithm = MANIFEST.exec(list)?.[2];
    if (!algorithm && list !== 'fetch.txt') continue;
    if (algorithm && !BAG_ALGORITHMS.includes(algorithm)) {
      throw invalidBag(
        `${quote(list)} cannot be verified, since its algorithm is not one of ${BAG_ALGORITHMS.join(', ')}`,
      );
    }
    for await (const lines of linesOf(list, readExtent(file), declaration)) {
      signal.throwIfAborted();
      const listed = lines.map((line) => ({
        list,
        algorithm,
        ...(algorithm ? readManifestLine : readFetchLine)(line, declaration),
      }));
      await tx.execute(
        sql`insert into written select * from json_populate_recordset(null::written, ${JSON.stringify(listed)})`,
      );
    }
  }
}

/** Finds each listed path as written, else with the other view of percent signs, else in the other Unicode form. */
async function matchLists({ tx, ingest }: Step, { prefix }: Bag): Promise<void> {
  await tx.execute(sql`create temporary table present on commit drop as
    select position, substr(path, length(${prefix}::text) + 1) as path from staged_entries where operation_id = ${ingest.id} and type = 'file'`);
  await tx.execute(sql`create temporary table listed on commit drop as
    select list, algorithm, digest, "isIrregular", written.path as written,
      coalesce(exact.path, other.path, normal.path, written.path) as path,
      coalesce(exact.position, other.position, normal.position) as position
    from written left join present exact on exact.path = written.path
      left join present other on other.path = written.otherwise
      left join (select normalize(path) as form, min(path) as path, min(position) as position from present
        group by 1 having count(*) = 1) normal on normal.form = normalize(written.path)`);
}

async function checkComplete(step: Step, { tags, declaration }: Bag): Promise<void> {
  const { tx } = step;
  const manifests = [...tags.keys()].filter((name) => MANIFEST.test(name) && !name.startsWith('tag'));
  if (manifests.length === 0) throw invalidBag('it has no manifest, such as manifest-sha256.txt');
  const isStrict = declaration.version >= 1;
  const isPayload = sql`starts_with(path, 'data/')`;
  const twice = (having: SQL): SQL =>
    sql`select path, list from listed where digest is not null group by list, path having count(*) > 1 and ${having}`;
  const unlisted = isStrict
    ? sql`select path, list from present, unnest(${sql.param(manifests)}::text[]) list where ${isPayload} except select path, list from listed`
    : sql`select path, 'any manifest' as list from present where ${isPayload} except select path, 'any manifest' from listed where digest is not null`;
  const faults: [SQL, (path: string, list: string) => string][] = [
    [
      sql`select path, list from listed where ${isPayload} = starts_with(list, 'tag')`,
      (path, list) => `${list} must not list ${path}`,
    ],
    [twice(sql`min(digest) <> max(digest)`), (path, list) => `${list} lists ${path} twice, with different digests`],
    [twice(sql`${isStrict} and min(written) = max(written)`), (path, list) => `${list} lists ${path} twice`],
    [
      sql`select path, list from listed where position is null`,
      (path, list) =>
        `${path} is listed in ${list}, but is missing${list === 'fetch.txt' ? '. Nothing is fetched, so complete the bag first' : ''}`,
    ],
    [unlisted, (path, list) => `${path} is not listed in ${list}`],
  ];
  for (const [query, describe] of faults) {
    const found = await firstOf(tx, query);
    if (found) throw invalidBag(describe(quote(found.path), found.list));
  }
  const oddities: [SQL, string][] = [
    [twice(sql`true`), 'It is listed twice in'],
    [sql`select path, list from listed where "isIrregular"`, 'Its path has a "*" or "./" in front in'],
    [sql`select path, list from listed where written <> path`, 'Its name is encoded or composed differently in'],
  ];
  for (const [query, remark] of oddities) {
    const found = await firstOf(tx, query);
    if (found) step.warn('irregular-bag', `${remark} ${found.list}.`, found.path);
  }
}

interface Claim extends Finding {
  algorithm: string;
  digest: string;
}

/** Reads each file once for all algorithms, and keeps those of its digests that OCFL knows. */
async function checkDigests({ services, tx, ingest, signal }: Step): Promise<void> {
  const query = sql`select ${STAGED_COLUMNS}, claims from staged_entries join (
      select position, json_agg(json_build_object('list', list, 'path', path, 'algorithm', algorithm, 'digest', digest)) as claims
      from listed where digest is not null group by position) claimed using (position)
    where operation_id = ${ingest.id} order by position`;
  for await (const batch of inBatches<StagedEntryRow & { claims: Claim[] }>(tx, query)) {
    const files = (await withBytes(services, tx, ingest, batch)).map((file) => {
      const algorithms = file.claims.map(({ algorithm }) => algorithm).filter((name) => name !== 'sha256');
      return { ...file, algorithms };
    });
    const toRead = files.filter(({ algorithms }) => algorithms.length > 0);
    const results = await onThread('digestFiles', toRead, signal);
    const others = new Map(toRead.map((file, index) => [file, results[index]]));
    const kept = files.map((file) => {
      if (others.get(file) === null) throw stagingDamaged(file.path);
      const found: Record<string, string> = { ...others.get(file), sha256: file.sha256 };
      for (const { path, list, algorithm, digest } of file.claims) {
        if (found[algorithm] !== digest)
          throw invalidBag(
            `the ${algorithm} digest of ${quote(path)} is ${found[algorithm]}, but ${list} says ${digest}`,
          );
      }
      const { md5, sha1, sha512 } = found;
      return { position: file.position, digests: { md5, sha1, sha512 } };
    });
    if (toRead.length === 0) continue;
    await tx.execute(sql`update staged_entries set fixity = nullif(coalesce(fixity, '{}') || digests, '{}')
      from (select position as place, digests from json_to_recordset(${JSON.stringify(kept)}) as (position bigint, digests jsonb)) kept
      where ${isAmong(ingest.id, kept)} and position = place`);
  }
}

async function checkOxum({ tx, ingest }: Step, { prefix }: Bag, info: BagInfo): Promise<void> {
  const [stated, ...more] = valuesIn(info, 'Payload-Oxum');
  if (more.length > 0) throw invalidBag('it has more than one Payload-Oxum');
  if (!stated) return;
  const query = sql`select coalesce(sum(size), 0) || '.' || count(*) as oxum from staged_entries
    where operation_id = ${ingest.id} and type = 'file' and ${isBelow(`${prefix}data`)}`;
  const { oxum } = only(await rows<{ oxum: string }>(tx, query));
  if (oxum !== stated)
    throw invalidBag(`its Payload-Oxum is ${quote(stated)}, but its bytes and files come to ${oxum}`);
}

export async function verifyBag(step: Step, bag: Bag, info: BagInfo): Promise<void> {
  await planForManyRows(step.tx);
  await loadLists(step, bag);
  await matchLists(step, bag);
  await checkComplete(step, bag);
  await checkDigests(step);
  await checkOxum(step, bag, info);
}
