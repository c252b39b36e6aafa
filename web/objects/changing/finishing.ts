import { queryStringOf } from '../../../client/http.js';
import { isBadInput, isErrorCode, WharfError } from '../../../lib/errors.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { Sequel } from '../../kit/screen.js';
import type { Visit } from '../../kit/visit.js';

/** Less than a double click's second sending waits for the first. */
const PATIENCE_SECONDS = 12;

/** Ends in a folder, with a note, once the version is made. Where that takes long or warns, the operation's page comes first. */
export async function finishing(
  { client }: Visit,
  { id, object }: Operation,
  note: string,
  { view, folder }: { view?: string; folder?: string } = {},
): Promise<Sequel> {
  const { state, error, version, unchanged, warnings } = await client.getOperation(id, PATIENCE_SECONDS);
  if (state === 'FAILED' && error && isErrorCode(error.code) && isBadInput(error.code))
    throw new WharfError(error.code, error.message);

  const place = queryStringOf({ view, folder: folder || undefined });
  if (state !== 'SUCCESSFUL' || warnings.length > 0) return { to: `/operations/${id}${place}` };
  return {
    note: unchanged ? 'Nothing differed, so no version was made.' : `${note} This is version ${version}.`,
    to: `/objects/${object}${place}`,
  };
}
