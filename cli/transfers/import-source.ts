import { allPages, OperationFailed, type WharfClient } from '../../client/client.js';
import { WharfError } from '../../lib/errors.js';
import { titleOfName } from '../../lib/packages/formats.js';
import type { ImportedVersion } from '../../model/objects/imports.js';
import { Metadata } from '../../model/objects/metadata.js';
import { progressDisplay } from '../output.js';
import { sayWarnings } from '../waiting.js';
import { sendDeposit } from './deposit.js';
import { Journal } from './journal.js';
import type { Source } from './ocfl-source.js';

const FRUITLESS_TRIES = 3;

/** How much of a source the server has. */
interface Standing {
  object?: string;
  versions: number;
  /** Other objects that came with the same OCFL id. */
  namesakes: string[];
}

async function standingOf(client: WharfClient, source: Source, group: string | undefined): Promise<Standing> {
  const known = await allPages((cursor) => client.transfers.listImported({ id: source.id, group, cursor }));
  const object = known.find(({ fingerprint }) => fingerprint === source.versions[0]?.fingerprint)?.object;
  if (!object) return { versions: 0, namesakes: known.map((one) => one.object) };
  const present = (await client.getObject(object)).versions.flatMap(({ imported }) => imported ?? []);
  const other = source.versions.find(
    ({ fingerprint }, index) => (present[index] ?? { fingerprint }).fingerprint !== fingerprint,
  );
  if (!other) return { object, versions: present.length, namesakes: [] };
  throw new WharfError(
    'object-changed',
    `Its ${other.version} is not the one that object ${object} has. Import it into another group to keep both histories.`,
  );
}

async function depositVersion(
  client: WharfClient,
  source: Source,
  imported: ImportedVersion,
  target: { object: string } | { group?: string; title?: string },
): Promise<void> {
  const journal = new Journal(['ocfl import', client.url, target, imported.fingerprint]);
  const deposit = {
    paths: [],
    tree: source.treeOf(imported.version),
    request: { ...target, imported },
    attributes: [],
  };
  const { id } = await sendDeposit(client, deposit, journal);
  try {
    const done = await client.finish(id, progressDisplay().onUpdate);
    // The command gives those itself, also where no version is new.
    sayWarnings({ ...done, warnings: done.warnings.filter(({ code }) => code !== 'not-imported') });
  } catch (error) {
    const isOvertaken = error instanceof OperationFailed && error.code === 'already-exists';
    if (!isOvertaken) throw error;
    await client.cancel(id);
  }
  await journal.close();
}

/** Deposits those of the source's versions that the group does not have yet, one ingest each. */
export async function importSource(
  client: WharfClient,
  source: Source,
  group: string | undefined,
): Promise<{ id: string; added: number; namesakes: string[] }> {
  const title = Metadata.shape.title.safeParse(titleOfName(source.id)).data;
  const first = await standingOf(client, source, group);
  // The server is asked after each version, since another import of the same source may be at work.
  for (let now = first, fruitless = 0; fruitless < FRUITLESS_TRIES; ) {
    const { object, versions } = now;
    const next = source.versions[versions];
    if (!next) return { id: object as string, added: versions - first.versions, namesakes: first.namesakes };
    await depositVersion(client, source, next, object ? { object } : { group, title });
    now = await standingOf(client, source, group);
    fruitless = now.versions > versions ? 0 : fruitless + 1;
  }
  throw new WharfError('unavailable', 'The server does not show what was imported yet. Run the same command again.');
}
