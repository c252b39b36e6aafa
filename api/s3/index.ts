// The archive as a read-only S3 store. Cookies and tokens do not count here, so no other site can borrow a reader's rights.

import type { MiddlewareHandler } from 'hono';
import { memoryOf, type Remember } from '../../core/db/unchanged.js';
import { activeAccessKey } from '../../core/people/sign-in/access-keys.js';
import { quote } from '../../lib/paths.js';
import { element } from '../../lib/text/xml.js';
import { S3_BUCKET, S3_REGION } from '../../model/objects/s3-keys.js';
import type { Principal } from '../../model/people/roles.js';
import type { ApiContext, ApiEnv, ApiServices } from '../context.js';
import type { CountRequest } from '../rate-limit.js';
import type { Sending } from '../send-bytes.js';
import { S3Error, s3Answer } from './answers.js';
import { listObjects } from './list.js';
import { readObject } from './read.js';
import { isForS3, type S3Request, s3RequestOf } from './request.js';
import { signatureOf } from './signature.js';

/** Against the rate limits. Readers ask for a file in many pieces, each of which costs about that share of another request. */
const WEIGHT_OF_READ = 0.1;

/** Parameters that turn a request into another of S3's operations. */
const OTHER_OPERATIONS = new Set(
  `accelerate acl analytics attributes cors encryption intelligent-tiering inventory legal-hold lifecycle logging metrics
  notification object-lock ownershipControls policy policyStatus publicAccessBlock replication requestPayment retention
  session tagging torrent uploadId uploads versions website`.split(/\s+/),
);

function listBuckets(): Response {
  const bucket = [element('Name', S3_BUCKET), element('CreationDate', new Date(0).toISOString())];
  return s3Answer('ListAllMyBucketsResult', [
    element('Owner', [element('ID', S3_BUCKET), element('DisplayName', S3_BUCKET)]),
    element('Buckets', [element('Bucket', bucket)]),
  ]);
}

async function answer(call: Sending, remember: Remember, request: S3Request): Promise<Response> {
  const [{ c, services, principal }, { bucket, key, query }] = [call, request];
  if (!bucket) return listBuckets();
  if (bucket !== S3_BUCKET) {
    const form = `s3://${S3_BUCKET}/OBJECT/PATH`;
    throw new S3Error('NoSuchBucket', `There is no bucket ${quote(bucket)}. All files are in one, as ${form}.`);
  }
  const other = [...query.keys()].find((name) => OTHER_OPERATIONS.has(name));
  if (other) throw new S3Error('NotImplemented', `This store lists and reads files. It has no "${other}".`);
  if (key) return readObject(call, remember, request);
  if (c.req.method === 'HEAD') return new Response(null, { headers: { 'x-amz-bucket-region': S3_REGION } });
  if (query.has('location')) return s3Answer('LocationConstraint', '');
  if (query.has('versioning')) return s3Answer('VersioningConfiguration', '');
  return listObjects({ catalog: services.catalog, principal }, query);
}

export function serveS3(services: ApiServices, countRequest: CountRequest): MiddlewareHandler<ApiEnv> {
  const publicHost = new URL(services.publicUrl).host;
  const currentMemory = memoryOf(services.catalog);

  async function authenticate(c: ApiContext, remember: Remember, request: S3Request): Promise<Principal> {
    if (c.req.method !== 'GET' && c.req.method !== 'HEAD') {
      const advice = 'Deposit and change files with "wharf put", and remove them with "wharf rm"';
      throw new S3Error('AccessDenied', `This store is read-only. ${advice}.`);
    }
    const signature = signatureOf(c, request, publicHost);
    if (!signature) return { type: 'anonymous' };
    const { secret, principal } = await activeAccessKey(services, remember, signature.accessKeyId);
    if (signature.isMadeWith(secret)) return principal;
    throw new S3Error(
      'SignatureDoesNotMatch',
      'The signature is not the one that this key gives for this request. Check the secret access key.',
    );
  }

  return async (c, next) => {
    if (!isForS3(c)) return next();
    const [request, remember] = [s3RequestOf(c), await currentMemory()];
    const principal = await authenticate(c, remember, request).catch(async (refusal) => {
      await countRequest(c, undefined);
      throw refusal;
    });
    await countRequest(c, principal.type === 'user' ? principal.id : undefined, request.key ? WEIGHT_OF_READ : 1);
    return answer({ c, services, principal }, remember, request);
  };
}
