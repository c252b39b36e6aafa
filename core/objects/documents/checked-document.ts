import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { ANNOTATION_LIMITS, type Annotations } from '../../../model/objects/annotations.js';
import { decodeDocument, mediaTypeOfDocument } from '../../../model/objects/document-text.js';
import type { ContentSchema } from '../../../model/objects/schemas.js';
import { runCheck } from './check.js';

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
