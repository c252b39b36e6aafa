import { S3_BUCKET, splitKey } from '../../model/objects/s3-keys.js';
import type { ApiContext } from '../context.js';

export interface S3Request {
  /** Empty for the list of buckets. */
  bucket: string;
  /** Empty for the bucket itself. */
  key: string;
  query: URLSearchParams;
}

const ROOT = `/${S3_BUCKET}`;

/**
 * Besides the bucket's own addresses, S3 clients ask for the list of buckets, which has the front page's, and by mistake
 * for other buckets. They give themselves away by a signature or their SDK's headers.
 */
export function isForS3({ req: { path }, env: { incoming } }: ApiContext): boolean {
  if (path === ROOT || path.startsWith(`${ROOT}/`)) return true;
  if (/^\/(api|dav)\//.test(path)) return false;
  const { headers, url = '' } = incoming;
  return (
    /^AWS[4 ]/.test(headers.authorization ?? '') ||
    'amz-sdk-invocation-id' in headers ||
    'x-amz-content-sha256' in headers ||
    /[?&](X-Amz-Signature|AWSAccessKeyId|list-type|x-id)=/.test(url) ||
    (path === '/' && /^(rclone|aws-sdk)/.test(headers['user-agent'] ?? ''))
  );
}

export function s3RequestOf({ req, env: { incoming } }: ApiContext): S3Request {
  const [bucket, key = ''] = splitKey(decodeURIComponent(req.path.slice(1)));
  return { bucket, key, query: new URLSearchParams(/\?(.*)/s.exec(incoming.url ?? '')?.[1]) };
}
