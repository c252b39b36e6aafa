// ListObjects, in both its versions.

import { type ListedKey, listKeys } from '../../core/transfers/s3/list-keys.js';
import type { Reader } from '../../core/transfers/s3/trees.js';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { S3_BUCKET } from '../../model/objects/s3-keys.js';
import { s3Answer } from './answers.js';
import { etagOf } from './read.js';
import { encodeKey } from './signature.js';

const MOST_KEYS = 1000;
const LIKE_PID = /^(ark:|doi:|hdl:|https?:|10\.\d+\/)/i;

type Encode = (text: string) => string;

/** As S3 does, it writes even what XML 1.0 forbids. A parser then fails, which is better than its taking a wrong name. */
const escapeExactly: Encode = (text) => text.replace(/[<>&\p{Cc}\ufffe\uffff]/gu, (mark) => `&#${mark.charCodeAt(0)};`);

function tag(name: string, written: string | number | boolean | undefined): string {
  return written === undefined ? '' : `<${name}>${written}</${name}>`;
}

function parameter(query: URLSearchParams, name: string, form: RegExp, expected: string): string | undefined {
  const value = query.get(name) || undefined;
  if (value === undefined || form.test(value)) return value;
  throw new WharfError('invalid-request', `${name} must be ${expected}, and not ${quote(value)}.`);
}

const tokenOf = (key: string): string => `k${Buffer.from(key).toString('base64url')}`;
const keyOfToken = (token: string): string => Buffer.from(token.slice(1), 'base64url').toString();

function writeItems(items: ListedKey[], encode: Encode): string {
  let [files, prefixes, seconds, time] = ['', '', Number.NaN, ''];
  for (const { key, file } of items) {
    if (!file) {
      prefixes += `<CommonPrefixes><Prefix>${encode(key)}</Prefix></CommonPrefixes>`;
      continue;
    }
    if (file.modifiedAt !== seconds)
      [seconds, time] = [file.modifiedAt, new Date(1000 * file.modifiedAt).toISOString()];
    files += `<Contents><Key>${encode(key)}</Key><LastModified>${time}</LastModified><ETag>&quot;${etagOf(file)}&quot;</ETag><Size>${file.size}</Size><StorageClass>STANDARD</StorageClass></Contents>`;
  }
  return files + prefixes;
}

export async function listObjects(reader: Reader, query: URLSearchParams): Promise<Response> {
  const isSecond = parameter(query, 'list-type', /^[12]$/, '2') === '2';
  const encoding = parameter(query, 'encoding-type', /^url$/, 'url');
  const limit = Math.min(MOST_KEYS, Number(parameter(query, 'max-keys', /^\d+$/, 'a whole number') ?? MOST_KEYS));
  const token = isSecond ? parameter(query, 'continuation-token', /^k[\w-]+$/, 'from the page before') : undefined;
  const [prefix, delimiter] = [query.get('prefix') ?? '', query.get('delimiter') ?? ''];
  // An empty list would let a sync of it succeed.
  if (LIKE_PID.test(prefix))
    throw new WharfError('invalid-request', `${quote(prefix)} starts with a PID. Use the Id from the object's page.`);
  const start = query.get(isSecond ? 'start-after' : 'marker') ?? '';
  const { items, next } = await listKeys(reader, {
    prefix,
    delimiter,
    after: token ? keyOfToken(token) : start,
    limit,
  });

  const encode = encoding ? encodeKey : escapeExactly;
  const ifGiven = (text: string | undefined): string | undefined => (text ? encode(text) : undefined);
  const paging = isSecond
    ? [
        tag('StartAfter', ifGiven(start)),
        tag('ContinuationToken', token),
        tag('NextContinuationToken', next && tokenOf(next)),
        tag('KeyCount', items.length),
      ]
    : [tag('Marker', encode(start)), tag('NextMarker', ifGiven(next))];
  return s3Answer('ListBucketResult', [
    tag('Name', S3_BUCKET),
    tag('Prefix', encode(prefix)),
    ...paging,
    tag('MaxKeys', limit),
    tag('Delimiter', ifGiven(delimiter)),
    tag('EncodingType', encoding),
    tag('IsTruncated', next !== undefined),
    writeItems(items, encode),
  ]);
}
