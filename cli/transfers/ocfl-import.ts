import { join } from 'node:path';
import type { WharfClient } from '../../client/client.js';
import { type ErrorCode, WharfError } from '../../lib/errors.js';
import { describeFinding, Report } from '../../lib/ocfl/report.js';
import { isStorageRoot, StorageRoot } from '../../lib/ocfl/storage-root.js';
import { quote } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { Warning } from '../../model/operations/operations.js';
import { connect } from '../connect.js';
import { isJson, print, say, withResult } from '../output.js';
import { importSource } from './import-source.js';
import { Source } from './ocfl-source.js';

const LISTED = 20;
/** Objects are kept from their check until their turn while they have no more files than this. The rest are read again. */
const FILES_KEPT = 100_000;
/** What an object takes in memory, counted in files. */
const OBJECT_OVERHEAD = 20;
/** These speak against one object. Any other fault would meet the next object too. */
const REFUSALS: ErrorCode[] = ['object-changed', 'object-closed', 'vetoed', 'digest-mismatch', 'unreadable-file'];

export interface ImportOptions {
  group?: string;
  keepGoing?: boolean;
}

class Import {
  readonly result = {
    objects: [] as { id: string; ocflId: string; path: string; versions: number; added: number }[],
    refused: [] as { path: string; code: ErrorCode; message: string }[],
    warnings: [] as Warning[],
  };

  constructor(
    private readonly client: WharfClient,
    private readonly options: ImportOptions,
  ) {}

  /** A fault in a root's own files says nothing against its objects. */
  objectsAt(path: string): string[] {
    if (!isStorageRoot(path)) return [path];
    const report = new Report(LISTED);
    const folders = Array.from(new StorageRoot(path, report).objects(), (below) => join(path, below));
    for (const finding of report.findings.errors) {
      if (finding.code === 'unreadable')
        this.#refuse(join(path, finding.path), new WharfError('unreadable-file', finding.message));
      else this.#warn({ code: 'invalid-root', path, message: describeFinding(finding) });
    }
    return folders;
  }

  read(folder: string): Source | undefined {
    try {
      return new Source(folder);
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      return void this.#refuse(folder, error);
    }
  }

  /** Checks all objects, and returns those that it could keep in memory. */
  readAll(folders: string[]): Map<string, Source> {
    const kept = new Map<string, Source>();
    let files = 0;
    for (const folder of folders) {
      const source = this.read(folder);
      files += (source?.files ?? 0) + OBJECT_OVERHEAD;
      if (source && (files <= FILES_KEPT || folders.length === 1)) kept.set(folder, source);
    }
    return kept;
  }

  async deposit(source: Source): Promise<void> {
    const { id: ocflId, folder: path } = source;
    try {
      const { id, added, namesakes } = await importSource(this.client, source, this.options.group);
      const versions = source.versions.length;
      this.result.objects.push({ id, ocflId, path, versions, added });
      for (const warning of source.warnings) this.#warn({ ...warning, path: join(path, warning.path ?? '') });
      const message = `Object ${namesakes[0]} has the same OCFL id, but another folder name or first version, so both are kept.`;
      if (namesakes.length > 0) this.#warn({ code: 'same-ocfl-id', path, message });
      if (!isJson()) print(id, [`${id}  ${ocflId}  ${countOf(versions, 'version')}, ${added} new`]);
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      if (this.options.keepGoing && REFUSALS.includes(error.code)) return this.#refuse(path, error);
      throw this.#failure(error.code, `${quote(path)}: ${error.message}`);
    }
  }

  failIfRefused(summary: string): void {
    const { refused } = this.result;
    const lines = refused.slice(0, LISTED).map(({ path, message }) => `${quote(path)}: ${message}`);
    if (refused.length > LISTED) lines.push(`--json lists ${refused.length - LISTED} more.`);
    if (refused[0]) throw this.#failure(refused[0].code, [summary, ...lines].join('\n'));
  }

  #failure(code: ErrorCode, message: string): WharfError {
    return withResult(new WharfError(code, message), this.result);
  }

  #refuse(path: string, { code, message }: WharfError): void {
    this.result.refused.push({ path, code, message });
  }

  #warn(warning: Required<Warning>): void {
    this.result.warnings.push(warning);
    say(`warning: ${quote(warning.path)}: ${warning.message}`);
  }
}

export async function importOcfl(path: string, options: ImportOptions): Promise<void> {
  const client = connect();
  // A wrong token or group is to be found before hours of reading.
  await client.transfers.listImported({ id: '-', group: options.group });
  const run = new Import(client, options);
  const folders = run.objectsAt(path);
  const kept = run.readAll(options.keepGoing ? [] : folders);
  const advice = folders.length > 1 ? ' With --keep-going, the other objects would be.' : '';
  if (!options.keepGoing) run.failIfRefused(`Nothing was imported.${advice}`);
  for (const folder of folders) {
    const source = kept.get(folder) ?? run.read(folder);
    if (source) await run.deposit(source);
  }
  const summary = `Imported ${countOf(run.result.objects.length, 'object')}`;
  run.failIfRefused(`${summary}, but not these:`);
  print(run.result, [`${summary}.`]);
}
