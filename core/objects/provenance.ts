import { sql } from 'drizzle-orm';
import type { Provenance } from '../../model/objects/objects.js';
import { META_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { Principal } from '../../model/people/roles.js';
import { type Db, rows } from '../db/connection.js';
import { readableTrees } from '../people/access.js';
import { serves } from './metadata/annotations.js';

/** Publishing often adds a version that differs only in its metadata. Such versions share their `tree.jsonl`. */
export async function publishedTwinOf(
  db: Db,
  principal: Principal,
  { object, version, view }: TreeRef,
): Promise<number | undefined> {
  const twins = await rows<{ version: number }>(
    db,
    sql`select snapshots.version from snapshots, entries
      where snapshots.object_id = ${object} and entries.object_id = ${object} and entries.view = ${META_VIEW} and key = 'tree.jsonl'
        and ${serves('entries', version)} and ${serves('entries', sql`snapshots.version`)}
      order by snapshots.version`,
  );
  const trees = twins.map((twin) => ({ object, view, ...twin }));
  return (await readableTrees(db, principal, trees))[0]?.version;
}

/** Without the inputs whose files the principal may not read. */
export async function shownProvenance(db: Db, principal: Principal, provenance: Provenance): Promise<Provenance> {
  const readable = await readableTrees(db, principal, provenance.inputs);
  const inputs: Provenance['inputs'] = [];
  for (const input of provenance.inputs) {
    const sameFilesAs = readable.includes(input) ? undefined : await publishedTwinOf(db, principal, input);
    if (sameFilesAs || readable.includes(input)) inputs.push({ ...input, sameFilesAs });
  }
  const { step } = provenance;
  if (!step) return { ...provenance, inputs };
  return { ...provenance, inputs, step: { ...step, inputs: await readableTrees(db, principal, step.inputs) } };
}
