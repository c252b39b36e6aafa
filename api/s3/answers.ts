// S3's XML, and its errors.

import { ERROR_STATUS, type ErrorCode, WharfError } from '../../lib/errors.js';
import { element, XML_DECLARATION, XML_HEADERS } from '../../lib/text/xml.js';

/** Each of S3's codes that is more exact than ours, with the one of ours that gives its status. */
const OUR_CODES = {
  AccessDenied: 'forbidden',
  AuthorizationHeaderMalformed: 'invalid-request',
  AuthorizationQueryParametersError: 'invalid-request',
  NoSuchBucket: 'not-found',
  NotImplemented: 'invalid-request',
  RequestTimeTooSkewed: 'forbidden',
  SignatureDoesNotMatch: 'forbidden',
} as const satisfies Record<string, ErrorCode>;

const S3_CODES: Partial<Record<ErrorCode, string>> = {
  'invalid-request': 'InvalidArgument',
  'invalid-path': 'InvalidURI',
  unauthenticated: 'InvalidAccessKeyId',
  'not-found': 'NoSuchKey',
  // After a 403, pandas would try again without the key, and might get an older, published file.
  expired: 'ExpiredToken',
  'precondition-failed': 'PreconditionFailed',
  'range-not-satisfiable': 'InvalidRange',
  'too-many-requests': 'SlowDown',
  unavailable: 'ServiceUnavailable',
};

const OTHER_STATUS: Record<string, number> = {
  ExpiredToken: 400,
  InvalidAccessKeyId: 403,
  NotImplemented: 501,
  SlowDown: 503,
};

export class S3Error extends WharfError {
  constructor(
    readonly s3Code: keyof typeof OUR_CODES,
    message: string,
  ) {
    super(OUR_CODES[s3Code], message);
  }
}

function xmlResponse(xml: string, status: number, headers: Record<string, string> = {}): Response {
  const all = { ...XML_HEADERS, 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', ...headers };
  return new Response(XML_DECLARATION + xml, { status, headers: all });
}

export function s3Answer(name: string, content: string | string[]): Response {
  return xmlResponse(element(name, content, { xmlns: 'http://s3.amazonaws.com/doc/2006-03-01/' }), 200);
}

export function s3Refusal(error: WharfError, headers?: Record<string, string>): Response {
  const code = error instanceof S3Error ? error.s3Code : (S3_CODES[error.code] ?? 'InternalError');
  // s3fs tells a changed file from other faults by that word of AWS's message.
  const message = code === 'PreconditionFailed' ? `${error.message} The pre-conditions do not hold.` : error.message;
  const xml = element('Error', [element('Code', code), element('Message', message)]);
  return xmlResponse(xml, OTHER_STATUS[code] ?? ERROR_STATUS[error.code], headers);
}
