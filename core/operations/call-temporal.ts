import type { Client } from '@temporalio/client';
import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/common';

export const CALL_TIMEOUT_MS = 5000;

/** False where the workflow to start is there already, or the one to address is not. */
export async function callTemporal(client: Client, request: () => Promise<unknown>): Promise<boolean> {
  try {
    await client.withDeadline(Date.now() + CALL_TIMEOUT_MS, request);
    return true;
  } catch (error) {
    if (error instanceof WorkflowExecutionAlreadyStartedError || error instanceof WorkflowNotFoundError) return false;
    throw error;
  }
}
