/** Every stable error code, with the HTTP status that reports it. A status below 500 means that the input is at fault. */
export const ERROR_STATUS = {
  'invalid-request': 400,
  'malformed-json': 400,
  'invalid-path': 400,
  'invalid-batch': 400,
  interrupted: 400,
  unauthenticated: 401,
  forbidden: 403,
  'host-not-allowed': 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'already-exists': 409,
  'wrong-state': 409,
  'object-closed': 409,
  'object-changed': 409,
  'path-conflict': 409,
  conflict: 409,
  'in-use': 409,
  'wrong-offset': 409,
  expired: 410,
  purged: 410,
  withdrawn: 410,
  'precondition-failed': 412,
  'quota-exceeded': 413,
  'limit-exceeded': 413,
  'unsupported-media-type': 415,
  'range-not-satisfiable': 416,
  'idempotency-key-reused': 422,
  'digest-mismatch': 422,
  'incomplete-transfer': 422,
  'empty-deposit': 422,
  'invalid-app': 422,
  'missing-metadata': 422,
  'unreadable-file': 422,
  'unwritable-file': 422,
  'app-failed': 422,
  'timed-out': 422,
  'out-of-memory': 422,
  'out-of-disk': 422,
  'image-missing': 422,
  'no-environment': 422,
  'not-reproduced': 422,
  'invalid-metadata': 422,
  'invalid-package': 422,
  'invalid-bag': 422,
  'invalid-table': 422,
  'invalid-ocfl': 422,
  'invalid-backup': 422,
  vetoed: 422,
  rejected: 422,
  'registrar-refused': 422,
  locked: 423,
  'too-many-attempts': 429,
  'too-many-downloads': 429,
  'too-many-requests': 429,
  internal: 500,
  'archive-damaged': 500,
  'staging-damaged': 500,
  'job-lost': 500,
  'workflow-lost': 500,
  stalled: 500,
  'cannot-start': 500,
  'newer-format': 500,
  'processor-failed': 500,
  'reference-failed': 502,
  unavailable: 503,
  'disk-full': 507,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

/** An error whose message is meant for the user. */
export class WharfError extends Error {
  override readonly name = 'WharfError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function isErrorCode(code: unknown): code is ErrorCode {
  return typeof code === 'string' && Object.hasOwn(ERROR_STATUS, code);
}

export function isBadInput(code: ErrorCode): boolean {
  return ERROR_STATUS[code] < 500;
}

/** Whether the same request may well succeed a little later. */
export function isPassing(code: ErrorCode): boolean {
  return code === 'internal' || code === 'unavailable';
}

/** The `code` of a system or database error, wherever libraries have wrapped it. */
export function systemCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'code' in error && typeof error.code === 'string' ? error.code : systemCode(error.cause);
}

/** Whether a path, or a folder on it, is not there. */
export function isAbsence(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const DISK_FULL = /^(ENOSPC|EDQUOT|53100)$/;
// Socket errors, and PostgreSQL's classes for connections, shutdown and a lack of connection slots.
const UNREACHABLE = /^(ECONNREFUSED|ECONNRESET|EPIPE|ETIMEDOUT|08...|57P0.|53300)$/;

function lostConnection(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    /^Connection terminated|is not queryable|when trying to connect/.test(error.message) || lostConnection(error.cause)
  );
}

/** What a user may be told about any error. Unknown errors keep their text to the log. */
export function toWharfError(error: unknown): WharfError {
  if (error instanceof WharfError) return error;
  const code = systemCode(error) ?? '';
  const options = { cause: error };
  if (DISK_FULL.test(code))
    return new WharfError('disk-full', "The server's disk is full. Try again once there is room.", options);
  if (UNREACHABLE.test(code) || lostConnection(error)) {
    return new WharfError('unavailable', 'A service that Datawharf needs is not answering.', options);
  }
  const hint = code ? ` (${code})` : '';
  return new WharfError('internal', `Something went wrong on the server${hint}. Its log has the details.`, options);
}

/** For `catch`, where a part may be missing from an answer. A fault that is none of our errors goes on. */
export function unlessRefused(error: unknown): undefined {
  if (error instanceof WharfError) return undefined;
  throw error;
}
