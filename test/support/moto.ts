import {
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from '@aws-sdk/client-s3';
import { freePort } from '../../lib/processes/ports.js';
import { eventually, startDaemon } from './daemon.js';

const KEYS = { accessKeyId: 'testing', secretAccessKey: 'testing' };
export const MOTO_SETTINGS = {
  AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
  AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
  AWS_EC2_METADATA_DISABLED: 'true',
};

/** A server that imitates S3, with one bucket. Paths are below the prefix of its `address`. */
export async function startMoto() {
  const { port, url } = await freePort();
  const daemon = startDaemon(['moto_server', '--host', '127.0.0.1', '--port', `${port}`]);
  const client = new S3Client({
    endpoint: url,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: KEYS,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
  const [Bucket, Prefix] = ['nearline', 'a copy/'];
  await eventually(
    () => client.send(new CreateBucketCommand({ Bucket })).catch(() => false),
    () => daemon.log,
  );
  const at = (path) => ({ Bucket, Key: Prefix + path });
  return {
    address: `s3://${Bucket}/a%20copy?endpoint=${url}`,
    stop: () => daemon.stop('SIGKILL'),
    read: async (path) =>
      Buffer.from(await (await client.send(new GetObjectCommand(at(path)))).Body.transformToByteArray()),
    write: (path, Body) => client.send(new PutObjectCommand({ ...at(path), Body })),
    remove: (path) => client.send(new DeleteObjectCommand(at(path))),
    async list() {
      const paths = [];
      for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix }))
        paths.push(...Contents.map(({ Key }) => Key.slice(Prefix.length)));
      return paths.sort();
    },
  };
}
