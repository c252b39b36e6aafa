import type { WharfClient } from '../../client/client.js';
import { toWharfError, WharfError } from '../../lib/errors.js';
import type { Operation } from '../../model/operations/operations.js';
import { interruptibly } from '../interruption.js';
import { withResult } from '../output.js';
import type { Journal } from './journal.js';

const CANCEL_MS = 5000;
/** Faults that say nothing against the transfer itself. */
const WORTH_RESUMING = ['interrupted', 'unavailable', 'disk-full', 'internal'];

/** Runs the client's part of a transfer. If that cannot succeed as it is, the operation is cancelled and leaves nothing. */
export async function transfer(
  client: WharfClient,
  operation: Operation,
  journal: Pick<Journal, 'close'>,
  move: (client: WharfClient) => Promise<Operation>,
): Promise<Operation> {
  const { id } = operation;
  try {
    return await interruptibly(
      () => new WharfError('interrupted', 'Interrupted.'),
      (signal) => move(client.withSignal(signal)),
    );
  } catch (error) {
    const briefly = client.withSignal(AbortSignal.timeout(CANCEL_MS));
    const isLocalDiskFull = error instanceof Error && toWharfError(error.cause).code === 'disk-full';
    if (error instanceof WharfError && (WORTH_RESUMING.includes(error.code) || isLocalDiskFull)) {
      const now = error.code === 'unavailable' ? operation : await briefly.getOperation(id).catch(() => operation);
      const advice = `Run the same command again to carry on, or give up with "wharf cancel ${id}".`;
      throw withResult(new WharfError(error.code, `${error.message} ${advice}`), now);
    }
    const cancelling = briefly.cancel(id).then(async ({ done }) => {
      while (!done) ({ done } = await briefly.getOperation(id, 0.2));
    });
    await cancelling.catch(() => undefined);
    await journal.close();
    throw error;
  }
}
