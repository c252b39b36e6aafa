// Schemas are users' programs: a pattern can backtrack for years. So they run on threads that can be ended.
import { MessageChannel } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { z } from 'zod';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { ANNOTATION_LIMITS, type Annotations } from '../../../model/objects/annotations.js';
import { decodeDocument, mediaTypeOfDocument } from '../../../model/objects/document-text.js';
import type { ContentSchema } from '../../../model/objects/schemas.js';
import { duration, parseSettings } from '../../settings/settings.js';
import type { Check } from './check-job.js';

const { WHARF_SCHEMA_TIMEOUT: timeoutMs } = parseSettings(z.object({ WHARF_SCHEMA_TIMEOUT: duration('10s') }));
const MOST_WAITING = 100;

let pool: Piscina | undefined;

/** Throws unless the check passes. `failure` opens the message, which goes on to list the problems. */
export async function runCheck(check: Check, failure: string): Promise<void> {
  pool ??= new Piscina({
    filename: new URL('./check-job.js', import.meta.url).href,
    minThreads: 0,
    maxThreads: 4,
    idleTimeout: 60_000,
    resourceLimits: { maxOldGenerationSizeMb: 256 },
  });
  if (pool.queueSize >= MOST_WAITING)
    throw new WharfError('unavailable', 'Too many documents are waiting to be checked. Try again shortly.');
  const { port1, port2: started } = new MessageChannel();
  const overdue = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // The clock starts with the job, so that waiting behind another's schema does not count.
  port1.once('message', () => {
    timer = setTimeout(() => overdue.abort(), timeoutMs);
  });
  try {
    const problems: string[] = await pool.run(
      { ...check, started },
      { transferList: [started], signal: overdue.signal },
    );
    if (problems.length > 0) throw new WharfError('invalid-metadata', `${failure}: ${problems.join('; ')}.`);
  } catch (error) {
    if (!overdue.signal.aborted && systemCode(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error;
    const limit = overdue.signal.aborted ? `${timeoutMs / 1000} s` : 'its memory';
    const advice = 'Look for a pattern with nested repetition in the schema, or use a smaller document.';
    throw new WharfError('limit-exceeded', `The check went over the limit of ${limit}. ${advice}`);
  } finally {
    clearTimeout(timer);
    port1.close();
  }
}

const LANGUAGES = { 'application/json': 'JSON', 'application/xml': 'XML' };

export async function checkedDocument(
  name: string,
  bytes: Buffer,
  schema?: ContentSchema,
): Promise<Annotations['document']> {
  const subject = `The document ${quote(name)}`;
  const text = decodeDocument(bytes, subject);
  if (Buffer.byteLength(text) > ANNOTATION_LIMITS.documentBytes) {
    const limit = formatBytes(ANNOTATION_LIMITS.documentBytes);
    throw new WharfError('limit-exceeded', `${subject} is over the limit of ${limit}. Deposit it as a file.`);
  }
  const mediaType = schema?.mediaType ?? mediaTypeOfDocument(text);
  const failure = `${subject} is not valid ${LANGUAGES[mediaType]}${schema ? ` in the schema ${schema.name}` : ''}`;
  await runCheck({ mediaType, text, files: schema?.files }, failure);
  return { mediaType, ...(schema && { schema: schema.name }), text };
}
