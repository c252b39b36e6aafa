import { within } from '../../lib/async/deadline.js';
import { messageOf, systemCode, WharfError } from '../../lib/errors.js';

const CHECK_TIMEOUT_MS = 25_000;

export interface Verdict {
  status: 'ok' | 'skipped' | 'warning' | 'failed';
  message: string;
  /** How to mend it. */
  remedy?: string;
}

export interface Finding extends Verdict {
  check: string;
}

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const skipped = (message: string): Verdict => ({ status: 'skipped', message });
export const warning = (message: string, remedy: string): Verdict => ({ status: 'warning', message, remedy });
export const failed = (message: string, remedy: string): Verdict => ({ status: 'failed', message, remedy });

/** Libraries wrap the error that says what happened. */
export function rootReasonOf(error: unknown): string {
  if (error instanceof WharfError) return error.message;
  if (error instanceof Error && error.cause instanceof Error) return rootReasonOf(error.cause);
  return messageOf(error) || `${systemCode(error)}`;
}

/** An error or a hang is a failure, with `remedy` as the advice. */
export async function examine(
  check: string,
  remedy: string,
  look: () => Promise<Verdict | Verdict[]>,
): Promise<Finding[]> {
  const verdicts = await within(CHECK_TIMEOUT_MS, look()).catch((error) =>
    failed(rootReasonOf(error), systemCode(error) === 'newer-format' ? 'Install a newer release.' : remedy),
  );
  return [verdicts].flat().map((verdict) => ({ check, ...verdict }));
}

export function hasFailed(findings: Finding[]): boolean {
  return findings.some(({ status }) => status === 'failed');
}
