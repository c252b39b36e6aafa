import type { Operation } from '../../model/operations/operations.js';
import { Form } from '../kit/forms.js';
import { When } from '../kit/parts.js';

function Deletion() {
  return (
    <details>
      <summary>I do not need them</summary>
      <p>They may be your only copy, and deleting them cannot be undone.</p>
      <Form action="discard" submit="Delete them now" look="danger" />
    </details>
  );
}

export function LeftOver({ operation: { handedBack, done } }: { operation: Operation }) {
  if (!handedBack?.paths.length || !done) return null;
  return (
    <div class="notice warn">
      <p>
        Some files are not archived, and you have them back in <code>{handedBack.folder}</code>.{' '}
        {handedBack.more ? `Only the first ${handedBack.paths.length} are named below.` : 'They are named below.'}
      </p>
      {handedBack.until && (
        <>
          <p>
            They are deleted on <When time={handedBack.until} />. To keep them, move them away or to a new upload.
          </p>
          <Deletion />
        </>
      )}
    </div>
  );
}

/** Its shared folder may hold files that never passed through the API, so it is not discarded with one click. */
export function Unfinished({ operation: { kind, accessPoints } }: { operation: Operation }) {
  if (kind !== 'ingest' || !accessPoints?.sharedFolder) return null;
  return (
    <div class="notice">
      <p>
        It takes files in <code>{accessPoints.sharedFolder}</code>. If you cancel it, you have them back there.
      </p>
      <Deletion />
    </div>
  );
}
