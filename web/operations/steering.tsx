import type { Operation } from '../../model/operations/operations.js';
import { Form } from '../kit/forms.js';
import { stateOf } from '../kit/parts.js';
import { isErased } from '../objects/erase.js';

function mayRetry({ kind, state, error, done, steps = [] }: Operation): boolean {
  // A failed step need not wait for the others to end.
  if (!done) return steps.some(({ task }) => task.done && task.state === 'FAILED');
  // A conflict would only be found again.
  return (state === 'FAILED' && error?.code !== 'conflict') || (state === 'CANCELLED' && kind !== 'ingest');
}

/** A failed pipeline's later steps wait for a retry, and its finished items are kept for one. */
function mayGiveUp({ state, steps = [] }: Operation): boolean {
  const isKept = ({ done, state: own, expiresAt }: Operation): boolean =>
    !done || (own !== 'SUCCESSFUL' && expiresAt !== null && Date.parse(expiresAt) > Date.now());
  return state === 'FAILED' && steps.some(({ task }) => isKept(task));
}

/** A run for each folder or file is a pipeline of one step. */
function mayChange({ kind, done, steps }: Operation): boolean {
  return done && (kind === 'task' || steps?.length === 1);
}

interface SteeringProps {
  operation: Operation;
  maySteer: boolean;
  /** The page's own. */
  address: string;
}

export function Steering({ operation, maySteer, address }: SteeringProps) {
  const { done, kind } = operation;
  const offers = { cancel: !done && !isErased(operation), retry: mayRetry(operation), giveUp: mayGiveUp(operation) };
  return (
    <div data-state={stateOf(done, offers)}>
      <div class="buttons">
        {maySteer && [
          offers.cancel && <Form action="cancel" submit="Cancel" />,
          offers.retry && <Form action="retry" submit="Retry" look="primary" />,
          mayChange(operation) && (
            <a class="button" href={`/run?again=${operation.id}`}>
              Change and run again
            </a>
          ),
          offers.giveUp && <Form action="giveUp" submit="Give up" />,
        ]}
        {!done && (
          <noscript>
            <a href={address}>Reload to see how far it is</a>
          </noscript>
        )}
      </div>
      {maySteer && kind === 'pipeline' && offers.retry && (
        <p class="hint">
          {offers.giveUp || !done
            ? 'Retry runs only what has not succeeded.'
            : 'Retry runs the steps that have no result.'}
          {offers.giveUp && ' Giving up cancels the steps that wait, and drops what the failed ones have made so far.'}
        </p>
      )}
      {!maySteer && (offers.cancel || offers.retry) && (
        <p class="hint">Only the manager who added the rule can retry or cancel this.</p>
      )}
    </div>
  );
}
