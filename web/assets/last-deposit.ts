// The deposit that the page was left for, and what it says of that once Back has led here again.
import type { Operation } from '../../model/operations/operations.js';
import type { Destination } from './begun-uploads.js';
import { type Connection, queryOf } from './connection.js';
import { element } from './deposit-view.js';

let last: string | undefined;

export function goToDeposit(ingest: string, { view, folder }: Destination): void {
  const page = `/operations/${ingest}${queryOf({ view, folder })}`;
  element<HTMLAnchorElement>('outcome').href = page;
  last = ingest;
  location.assign(page);
}

export function forgetLastDeposit(): void {
  last = undefined;
  element('finished').hidden = true;
}

function showOutcome({ done, state }: Operation): void {
  const hasFailed = done && state !== 'SUCCESSFUL';
  Object.assign(element('finished'), { hidden: false, className: `notice ${hasFailed ? 'bad' : 'good'}` });
  element('finished-text').textContent = hasFailed
    ? 'That deposit did not go through, so your files are not stored.'
    : 'Your files have arrived, and need not be sent again.';
}

export async function followLastDeposit(connection: Connection): Promise<void> {
  const id = last;
  for (let wait = 0; id && id === last; wait = 3) {
    const ingest = await connection.send<Operation>({ path: `operations/${id}?wait=${wait}` });
    if (id === last) showOutcome(ingest);
    if (ingest.done) return;
  }
}
