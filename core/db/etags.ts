// What keeps an edit from overwriting one that its maker has not seen.

import { WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import type { UserPrincipal } from '../../model/people/roles.js';

export function etagOf({ revision }: { revision: number }): string {
  return `"${revision}"`;
}

/** For a record without revisions. `editable` is the part of it that an edit can collide with. */
export function etagOfRecord(editable: object): string {
  return `"${sha256Of(JSON.stringify(editable)).slice(0, 20)}"`;
}

export function checkIfMatch(ifMatch: string | undefined, etag: string): void {
  if (ifMatch === undefined || ifMatch.split(',').some((tag) => ['*', etag, etag.slice(1, -1)].includes(tag.trim())))
    return;
  throw new WharfError(
    'precondition-failed',
    `Someone has changed it since you read it: its ETag is now ${etag}. Read it again.`,
  );
}

/** Who edits what, and the ETag that it must still have. */
export interface EditRequest {
  principal: UserPrincipal;
  reference: string;
  ifMatch?: string;
}
