import type { Operation } from '../../model/operations/operations.js';
import { describeAmount, describeLeftOut } from '../../model/operations/partial-output.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { When } from '../kit/parts.js';

export function PartialOutput({ task: { id, partialOutput, expiresAt, items } }: { task: Operation }) {
  if (!partialOutput || !expiresAt) return null;
  const leftOut = describeLeftOut(partialOutput);
  return (
    <>
      <h2 id="partial-output">Partial output</h2>
      {partialOutput.files === 0 ? (
        <p>None could be kept. {leftOut}</p>
      ) : (
        <>
          <p>
            What {items ? 'the failed items' : 'the app'} had written: {describeAmount(partialOutput)}. {leftOut} It is
            kept until a retry, or until <When time={expiresAt} />.
          </p>
          <p class="buttons">
            <a class="button" href={`${API_ROOT}/tasks/${id}/partial-output`}>
              Download partial output
            </a>
          </p>
        </>
      )}
    </>
  );
}
