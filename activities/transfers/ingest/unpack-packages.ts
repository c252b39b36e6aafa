import { setImmediate as breathe } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { rows } from '../../../core/db/connection.js';
import {
  dropStagedEntries,
  dropSupersededEntries,
  findReceived,
  stageEntries,
} from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import { readStart } from '../../../lib/files/read-bytes.js';
import { checkFileCount } from '../../../lib/limits.js';
import { PACKAGE_NAME, titleOfName } from '../../../lib/packages/formats.js';
import { BadPackage, NameDecoder, type PackageEntry, resolveLink } from '../../../lib/packages/members.js';
import { isGzip, isTar, readTar } from '../../../lib/packages/tar.js';
import { isZip, readZip } from '../../../lib/packages/zip.js';
import { isAtOrBelow, pathProblem, quote } from '../../../lib/paths.js';
import type { Totals } from '../../../model/objects/trees.js';
import { readingOf } from '../../../model/plans.js';
import { allowanceOf } from './allowance.js';
import { BlobWriter } from './blob-writer.js';
import type { StagedFile, Step } from './step.js';

type Link = Extract<PackageEntry, { type: 'link' }>;

const LINK_PROBLEMS = {
  'link-outside': 'It links to something outside the package',
  'link-loop': 'It is a link that leads back to itself',
  'dangling-link': 'It links to nothing',
  'link-to-folder': 'It links to a folder, whose files are there under their own paths',
};

/** By content, since names are often wrong. Undefined for what is no package. */
async function formatOf(file: StagedFile): Promise<'zip' | 'tar' | undefined> {
  const start = await readStart(file, 512);
  // A tar starts with a name, which may look like anything.
  if (isGzip(start) || isTar(start)) return 'tar';
  if (isZip(start)) return 'zip';
  if (!PACKAGE_NAME.test(file.path)) return undefined;
  return /\.zip$/i.test(file.path) ? 'zip' : 'tar';
}

/** Those at the top that are named like packages or, where unpacking was asked for, a deposit's only file. */
async function findPackages(step: Step): Promise<StagedFile[]> {
  const { tx, ingest } = step;
  const { unpack, bag } = readingOf(ingest.plan);
  const isAlone =
    (await rows(tx, sql`select from staged_entries where operation_id = ${ingest.id} limit 2`)).length === 1;
  // A dropped folder that holds one package is a folder like any other.
  if (!unpack && !(isAlone && (bag || ingest.checkpoint.droppedFile))) return [];
  const isNamedSo = isAlone && (unpack || bag) ? sql`true` : sql`path ~* ${PACKAGE_NAME.source}`;
  return step.allFiles(sql`strpos(path, '/') = 0 and ${isNamedSo}`);
}

class Unpacker {
  readonly #links = new Map<string, Link>();
  #entries = 0;

  constructor(
    private readonly step: Step,
    private readonly writer: BlobWriter,
    private readonly allow: (totals: Totals) => Promise<void>,
  ) {}

  async unpackZip(source: StagedFile, names: NameDecoder): Promise<void> {
    const isMacExtra = ({ path }: PackageEntry): boolean => isAtOrBelow(path, '__MACOSX');
    await readZip(source, names, async (entries) => {
      const totals = { ...this.writer.totals };
      let skipped = 0;
      // A ZIP says beforehand what it holds, so a refusal need not wait for the bytes.
      for await (const entry of entries()) {
        this.step.signal.throwIfAborted();
        if (isMacExtra(entry)) skipped++;
        else if (entry.type === 'file') {
          totals.files += 1;
          totals.bytes += entry.size;
        }
      }
      await this.allow(totals);
      if (skipped > 0)
        this.step.warn('macosx-skipped', `The Finder's own folder in ${quote(source.path)} is left out.`, '__MACOSX');
      for await (const entry of entries()) if (!isMacExtra(entry)) await this.add(entry);
    });
  }

  async add(entry: PackageEntry): Promise<void> {
    const { path, mtime, type } = entry;
    this.step.signal.throwIfAborted();
    if (path === '' && type === 'folder') return;
    const problem = pathProblem(path);
    if (problem) throw new BadPackage(`has the path ${quote(path)}, which ${problem}`);
    // Folders and links count too, and this leaves room for as many of them as there may be files.
    checkFileCount(++this.#entries / 2);
    if (entry.type === 'file') {
      const { files, bytes } = this.writer.totals;
      await this.allow({ files: files + 1, bytes: bytes + entry.size });
      await this.writer.add({ path, mtime, content: entry });
    } else if (entry.type === 'link') this.#links.set(path, entry);
    else if (type === 'folder') await this.writer.add({ path, mtime });
    else this.step.warn('special-file', 'It is a pipe, socket or device, so it is left out.', path);
  }

  /** A link to a file of the package becomes that file. Nothing is looked up on a disk. */
  async finish(): Promise<void> {
    const { tx, ingest, signal } = this.step;
    await this.writer.flush();
    for (const { path } of this.#links.values()) {
      await breathe(undefined, { signal });
      const resolved = resolveLink(path, this.#links);
      const target = 'path' in resolved ? await findReceived(tx, ingest, resolved.path) : undefined;
      if (target?.type === 'file') await stageEntries(tx, ingest, [{ ...target, path, mediaType: null }]);
      else {
        const code =
          'problem' in resolved ? resolved.problem : target || !resolved.path ? 'link-to-folder' : 'dangling-link';
        this.step.warn(code, `${LINK_PROBLEMS[code]}, so it is left out.`, path);
      }
    }
  }
}

async function checkNoneTwice({ tx, ingest }: Step): Promise<void> {
  const query = sql`select min(path) as path from staged_entries where operation_id = ${ingest.id} and type = 'file'
    group by key having min(sha256) <> max(sha256) limit 1`;
  const [twice] = await rows<{ path: string }>(tx, query);
  if (!twice) return;
  const advice = 'Deposit the packages apart, or without unpacking.';
  throw new WharfError(
    'path-conflict',
    `Unpacked, ${quote(twice.path)} is there twice with different content. ${advice}`,
  );
}

export async function unpackPackages(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const { unpack, nameEncoding } = readingOf(ingest.plan);
  const packages = await findPackages(step);
  if (packages.length === 0) {
    if (unpack) step.warn('nothing-to-unpack', 'There is no ZIP or tar file at the top, so nothing was unpacked.');
    return;
  }
  await dropStagedEntries(tx, ingest.id, packages);
  const [writer, allow] = [await BlobWriter.open(step, { files: 0, bytes: 0 }), await allowanceOf(step)];
  for (const source of packages) {
    const [names, unpacker] = [new NameDecoder(nameEncoding), new Unpacker(step, writer, allow)];
    try {
      const format = await formatOf(source);
      if (!format) throw new BadPackage('is neither a ZIP nor a tar file');
      if (format === 'zip') await unpacker.unpackZip(source, names);
      else for await (const entry of readTar(source, names)) await unpacker.add(entry);
    } catch (error) {
      throw error instanceof BadPackage
        ? new WharfError('invalid-package', `${quote(source.path)} ${error.message}.`)
        : error;
    }
    await unpacker.finish();
    if (names.guessed) {
      const advice = 'If this one looks wrong, deposit again with --name-encoding.';
      step.warn(
        'name-encoding',
        `Names in ${quote(source.path)} are not UTF-8, and were read as code page 437. ${advice}`,
        names.guessed,
      );
    }
    if (packages.length === 1 && (ingest.plan.defaultTitle ?? source.path) === titleOfName(source.path)) {
      step.checkpoint.defaultTitle = titleOfName(source.path.replace(PACKAGE_NAME, ''));
    }
  }
  await checkNoneTwice(step);
  await dropSupersededEntries(tx, ingest.id);
}
