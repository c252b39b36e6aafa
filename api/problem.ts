import { STATUS_CODES } from 'node:http';
import { z } from 'zod';
import { ERROR_STATUS, type ErrorCode, type WharfError } from '../lib/errors.js';

export const PROBLEM_MEDIA_TYPE = 'application/problem+json';

/** RFC 9457. */
export const Problem = z
  .object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    detail: z.string(),
    code: z.enum(Object.keys(ERROR_STATUS) as ErrorCode[]).describe('Stable, and so the field for programs to test.'),
  })
  .meta({ id: 'Problem' });

export function problemResponse({ code, message }: WharfError, headers: Record<string, string> = {}): Response {
  const status = ERROR_STATUS[code];
  const problem: z.infer<typeof Problem> = {
    type: 'about:blank',
    title: STATUS_CODES[status] ?? '',
    status,
    detail: message,
    code,
  };
  return new Response(JSON.stringify(problem), {
    status,
    headers: {
      'content-type': PROBLEM_MEDIA_TYPE,
      ...(status === 401 && { 'www-authenticate': 'Bearer' }),
      ...((status === 429 || status === 503) && { 'retry-after': '5' }),
      ...headers,
    },
  });
}
