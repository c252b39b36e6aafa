import type { Db } from '../db/connection.js';
import { refreshOaiRecord } from '../publishing/oai-records.js';
import { noteChange } from '../search/note-change.js';

/** Brings in line all that is derived from an object: its place in the search index, and its record for harvesters. */
export async function followChange(tx: Db, object: string): Promise<void> {
  await noteChange(tx, object);
  await refreshOaiRecord(tx, object);
}
