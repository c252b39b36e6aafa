import { AsyncLocalStorage } from 'node:async_hooks';
import { type DestinationStream, destination, type Logger, type LoggerOptions, pino } from 'pino';
import { createRedactor } from './redact.js';

export type { Logger };

const MOST_CAUSES = 5;
const MOST_UNWRITTEN_BYTES = 16 * 1024 * 1024;
const currentOperation = new AsyncLocalStorage<string>();

/** Whatever `work` logs, however far down, carries the operation's id. */
export function forOperation<T>(id: string, work: () => T): T {
  return currentOperation.run(id, work);
}

/** Libraries hang requests, rows and tokens on their errors, so only these fields are taken. */
function describeError(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error)) return typeof error === 'string' ? error : undefined;
  // A failed query's message repeats its parameters, which hold users' data. Its cause says what happened.
  if ('params' in error && error.cause instanceof Error) return describeError(error.cause, depth);
  const cause = error instanceof AggregateError ? error.errors[0] : error.cause;
  return {
    type: error.constructor.name,
    message: error.message,
    code: 'code' in error ? String(error.code) : undefined,
    stack: error.stack,
    cause: cause instanceof Error && depth < MOST_CAUSES ? describeError(cause, depth + 1) : undefined,
  };
}

/** A log on a full disk must not end its process. Lines wait for room, up to a limit. */
function openOutput(): DestinationStream {
  // Without `sync`, it would try for ever to write the rest when the process ends.
  const output = destination({ sync: true, maxLength: MOST_UNWRITTEN_BYTES });
  // Only a write makes it try again, and a line that is dropped makes none.
  return output.on('error', () => {}).on('drop', () => output.write(''));
}

export function createLogger(name: string): Logger {
  const redact = createRedactor(process.env);
  const redactText = (_key: string, value: unknown): unknown => (typeof value === 'string' ? redact(value) : value);
  const options: LoggerOptions = {
    name,
    level: process.env.WHARF_LOG_LEVEL || 'info',
    timestamp: pino.stdTimeFunctions.isoTime,
    serializers: { err: (error) => describeError(error) },
    mixin: () => ({ operation: currentOperation.getStore() }),
    hooks: { streamWrite: (line) => `${JSON.stringify(JSON.parse(line), redactText)}\n` },
  };
  return pino(options, openOutput());
}

/** Node.js would print these as plain text, with all of an error's fields. */
export function logProcessFaults(log: Logger): void {
  process.removeAllListeners('warning').on('warning', (warning) => log.warn(warning.message));
  process.on('uncaughtException', (error) => {
    log.fatal({ err: error }, 'The process ends on an error that nothing handled');
    process.exit(1);
  });
}
