import { GetObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { must } from '../support/people.js';

export const Bucket = 'wharf';

/** A key of a user's, by default of the administrator's. */
export function newKey(stack, { name } = {}, fields = {}) {
  return must(stack, 'POST', 'tokens', { s3: true, user: name, ...fields });
}

/** The key in lines for a shell. */
export function keyIn(lines) {
  const [accessKeyId, secretAccessKey, endpoint] = [...lines.matchAll(/^export AWS_\w+=(\S+)$/gm)].map(
    ([, value]) => value,
  );
  return { accessKeyId, secretAccessKey, endpoint };
}

/** AWS's own client. Without a key it signs nothing. */
export function s3Of(stack, key, options = {}) {
  const { accessKeyId = 'none', secretAccessKey = 'none' } = key ?? {};
  return new S3Client({
    endpoint: stack.credentials.url,
    forcePathStyle: true,
    region: 'eu-north-1',
    maxAttempts: 1,
    credentials: { accessKeyId, secretAccessKey },
    ...(!key && { signer: { sign: async (request) => request } }),
    ...options,
  });
}

/** A file's text, or S3's code for the refusal. */
export function textOf(s3, Key, more = {}) {
  return s3.send(new GetObjectCommand({ Bucket, Key, ...more })).then(
    ({ Body }) => Body.transformToString(),
    ({ name }) => name,
  );
}

/** The keys and common prefixes of one page. */
export async function keysOf(s3, Prefix, more = {}) {
  const { Contents = [], CommonPrefixes = [] } = await s3.send(new ListObjectsV2Command({ Bucket, Prefix, ...more }));
  return [...Contents.map(({ Key }) => Key), ...CommonPrefixes.map((common) => common.Prefix)];
}

/** An address that AWS's signer has presigned. */
export async function presigned(s3, path, query = {}, options = {}) {
  const { protocol, hostname, port } = await s3.config.endpoint();
  const host = `${hostname}:${port}`;
  const request = { method: 'GET', protocol, hostname, port, path, query, headers: { host } };
  request.headers['x-amz-content-sha256'] = 'UNSIGNED-PAYLOAD';
  const left = new Set(['x-amz-content-sha256']);
  const signer = await s3.config.signer();
  const signed = await signer.presign(request, { unhoistableHeaders: left, unsignableHeaders: left, ...options });
  return `${protocol}//${host}${path}?${new URLSearchParams(signed.query)}`;
}

/** The text of an answer, or its status and S3's code. */
export async function outcomeOf(answer) {
  const response = await answer;
  const text = await response.text();
  return response.ok ? text : `${response.status} ${/<Code>(\w+)<\/Code>/.exec(text)?.[1]}`;
}
