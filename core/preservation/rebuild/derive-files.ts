import { type SQL, sql } from 'drizzle-orm';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import type { AnnotationEdit } from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';
import { only, rows } from '../../db/connection.js';
import { keyOfPath } from '../../objects/files/trees.js';
import { foldedPath } from '../../transfers/ingest/staged-entries.js';
import { type Description, META_CONTENT, type ObjectFolder } from './object-folder.js';
import { RowSet, type TemporaryTables } from './temporary-tables.js';

// The rows that an object has for each of its files: entries, contents, fixities and annotations.

const KEY = 'text collate "C"';

const STATEMENT = { at: 'int', next: 'int', renewed: 'boolean' };

export interface StoredVersion {
  number: number;
  createdAt: Date;
  inventoryDigest: string;
  description: Description;
}

interface TreeLine {
  view: string;
  path: string;
  since?: number;
}

/** The reverse of `logicalPathOf`. */
function placeOfLogicalPath(logical: string): { view: string; path: string } {
  const [start = '', top, view] = /^(?:(data|meta)|views\/([^/]+))\//.exec(logical) ?? [];
  return { view: view ?? (top === 'meta' ? META_VIEW : DEFAULT_VIEW), path: logical.slice(start.length) };
}

/**
 * Joins statements into the rows that serve several versions or revisions. Each holds from `at` until `next`, or until
 * the next one with its `keys`. One that is `renewed` starts a row even if it says the same as the one before.
 */
function spansOf(statements: SQL, keys: string, facts: string): SQL {
  const [key, said] = [sql.raw(keys), sql.raw(facts)];
  const window = sql`window earlier as (partition by ${key} order by at)`;
  return sql`select ${key}, ${said}, min(at) as since, case when count(ends) = count(*) then max(ends) end as until
    from (select *, count(*) filter (where begins) over (earlier rows unbounded preceding) as span
      from (select *, least(next, lead(at) over earlier) as ends,
          renewed or lag(next) over earlier < at or row(${said})::text is distinct from lag(row(${said})::text) over earlier as begins
        from (${statements}) statements ${window}) marked
      where ends is null or ends > at ${window}) numbered
    group by ${key}, span, ${said}`;
}

export class FileRows {
  readonly versions: StoredVersion[] = [];
  /** The digests of each version's meta/ files, by "VERSION NAME". */
  readonly #metaDigests = new Map<string, string>();
  readonly #metaPaths = new Map<string, string>();
  readonly #manifest: RowSet<object>;
  readonly #state: RowSet<object>;
  readonly #fixity: RowSet<object>;
  readonly #lines: RowSet<object>;
  readonly #annotations: RowSet<object>;
  /** Those that a meta/annotations.jsonl was written for. */
  #listedRevisions: number[] = [];

  private constructor(
    private readonly tables: TemporaryTables,
    private readonly folder: ObjectFolder,
    /** Set where the deposited files are only summed up, as `readInventory` does it, and get no rows. */
    readonly listings?: Map<string, string>,
  ) {
    this.#manifest = new RowSet(tables, { sha256: KEY, version: 'int', contentPath: KEY });
    this.#state = new RowSet(tables, { at: 'int', view: KEY, key: KEY, sha256: KEY });
    this.#fixity = new RowSet(tables, { algorithm: KEY, digest: KEY, contentPath: KEY });
    const facts = { url: KEY, size: 'bigint', mediaType: KEY, mtime: KEY, executable: 'boolean', movedFrom: KEY };
    this.#lines = new RowSet(tables, { ...STATEMENT, view: KEY, key: KEY, path: KEY, folded: KEY, ...facts });
    this.#annotations = new RowSet(tables, { ...STATEMENT, kind: KEY, key: KEY, name: KEY, value: KEY });
  }

  static async read(tables: TemporaryTables, folder: ObjectFolder, { skim = false } = {}): Promise<FileRows> {
    const files = new FileRows(tables, folder, skim ? new Map() : undefined);
    const digest = await folder.inventoryDigest();
    for (const [index, created] of (await files.#readInventory(digest)).entries())
      await files.#readVersion(index + 1, created);
    if (files.versions.at(-1)?.inventoryDigest !== digest) throw folder.damage(`The last ${INVENTORY}`);
    await files.#readTrees();
    await files.#readAnnotations();
    return files;
  }

  /** Returns when each version was made. */
  async #readInventory(sha256: string): Promise<Date[]> {
    const times: Date[] = [];
    await this.folder.readInventory(
      sha256,
      async (lines) => {
        const [manifest, state, fixity]: [object[], object[], object[]] = [[], [], []];
        for (const line of lines) {
          if (line.part === 'version') times.push(line.header.created);
          else
            for (const path of line.paths) {
              const { digest } = line;
              if (line.part === 'fixity') fixity.push({ algorithm: line.algorithm, digest, contentPath: path });
              else if (line.part === 'manifest') {
                manifest.push({ sha256: digest, version: Number.parseInt(path.slice(1), 10), contentPath: path });
                if (META_CONTENT.test(path)) this.#metaPaths.set(digest, path);
              } else {
                const place = placeOfLogicalPath(path);
                state.push({ at: line.version, view: place.view, key: keyOfPath(place.path), sha256: digest });
                if (place.view === META_VIEW) this.#metaDigests.set(`${line.version} ${place.path}`, digest);
              }
            }
        }
        await this.#manifest.add(manifest);
        await this.#state.add(state);
        await this.#fixity.add(fixity);
      },
      this.listings,
    );
    return times;
  }

  metaDigest(version: number, name: string): string | undefined {
    return this.#metaDigests.get(`${version} ${name}`);
  }

  /** A meta/ file whose bytes a depositor had sent before is stored under that file's name. */
  async #contentPathOf(sha256: string): Promise<string | undefined> {
    if (this.#metaPaths.has(sha256)) return this.#metaPaths.get(sha256);
    const query = sql`select content_path as path from (${await this.#manifest.select()}) manifest where sha256 = ${sha256}`;
    return (await rows<{ path: string }>(this.tables.tx, query))[0]?.path;
  }

  /** Reads a meta/ file that was written for version `at`, and that serves until version `next`. */
  async #readMeta(
    name: string,
    at: number,
    next: number | undefined,
    use: (lines: string[]) => Promise<unknown>,
  ): Promise<void> {
    const sha256 = this.metaDigest(at, name);
    const path = sha256 && (await this.#contentPathOf(sha256));
    if (!path) throw this.folder.damage(`meta/${name} in version ${at}`);
    const size = await this.folder.readLines(path, sha256, use);
    await this.#lines.add([{ at, next, renewed: true, view: META_VIEW, key: name, path: name, size }]);
  }

  async #readVersion(number: number, createdAt: Date): Promise<void> {
    let text = '';
    await this.#readMeta('object.json', number, undefined, async (lines) => {
      text += lines.join('\n');
    });
    const description: Description = JSON.parse(text);
    this.folder.checkFormat(`Version ${number}`, description);
    if (description.id !== this.folder.id) throw this.folder.damage(`meta/object.json in version ${number}`);
    const inventoryDigest = await this.folder.inventoryDigest(number);
    this.versions.push({ number, createdAt, inventoryDigest, description });
  }

  async #readTrees(): Promise<void> {
    const numbers = this.versions.filter(({ description }) => description.filesChanged).map(({ number }) => number);
    for (const [index, at] of numbers.entries()) {
      const next = numbers[index + 1];
      function statementOf(text: string): object {
        const line: TreeLine = JSON.parse(text);
        const { path, since = 1 } = line;
        return { ...line, at, next, renewed: since === at, key: keyOfPath(path), folded: foldedPath(path) };
      }
      await this.#readMeta(
        'tree.jsonl',
        at,
        next,
        async (lines) => this.listings ?? this.#lines.add(lines.map(statementOf)),
      );
    }
  }

  async #readAnnotations(): Promise<void> {
    const revised = this.versions.filter(
      ({ description }, index) => description.revision !== (this.versions[index - 1]?.description.revision ?? 0),
    );
    this.#listedRevisions = revised.map(({ description }) => description.revision);
    for (const [index, { number, description }] of revised.entries()) {
      await this.#readMeta('annotations.jsonl', number, revised[index + 1]?.number, (lines) =>
        this.addAnnotations(
          description.revision,
          lines.map((line) => JSON.parse(line)),
        ),
      );
    }
  }

  /** What a revision set, or what stood at it. A deposit's annotations are only in the list of the version that follows. */
  addAnnotations(at: number, stated: (AnnotationEdit & { since?: number })[]): Promise<void> {
    const next = this.#listedRevisions.find((revision) => revision > at);
    return this.#annotations.add(
      stated.map(({ kind, name, value, since = at }) => {
        const text = value === null ? null : JSON.stringify(value);
        return { at, next, renewed: since === at, kind, key: keyOfPath(name), name, value: text };
      }),
    );
  }

  /** Each query selects all columns of its table. Undefined stands for no rows. */
  async select(): Promise<{ entries: SQL; contents: SQL; fixities?: SQL; annotations?: SQL; storedBytes: number }> {
    const { tables } = this;
    const objectId = sql`${this.folder.id}::text as object_id`;
    const manifest = await this.#manifest.select();
    const stated = sql`select * from (${await this.#lines.select()}) lines
      left join (${await this.#state.select()}) state using (at, view, key)`;
    const entries =
      await tables.keep(sql`select ${objectId}, view, key, since, until, path, hashtextextended(folded, 0) as fold,
        sha256, url, coalesce(size, 0) as size, media_type, mtime, coalesce(executable, false) as executable, moved_from
      from (${spansOf(stated, 'view, key', 'path, folded, sha256, url, size, media_type, mtime, executable, moved_from')}) spans`);
    const contents = await tables.keep(sql`select ${objectId}, * from (${manifest}) manifest
      join (select sha256, max(size) as size from (${entries}) entries group by sha256) sizes using (sha256)`);
    const deposited = sql`select coalesce(sum(size), 0)::bigint as bytes from (${contents}) contents
      where content_path !~ ${META_CONTENT.source}`;
    const fixities = sql`select ${objectId}, sha256, algorithm, digest
      from (${await this.#fixity.select()}) fixity join (${manifest}) manifest using (content_path)`;
    const annotations = sql`select ${objectId}, kind, key, since, until, name, value::json
      from (${spansOf(await this.#annotations.select(), 'kind, key', 'name, value')}) spans where value is not null`;
    return {
      entries,
      contents,
      fixities: this.#fixity.isEmpty ? undefined : fixities,
      annotations: this.#annotations.isEmpty ? undefined : annotations,
      storedBytes: only(await rows<{ bytes: number }>(tables.tx, deposited)).bytes,
    };
  }
}
