import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import pMap from 'p-map';
import { execute } from './command.mjs';

import { S3Reader } from './s3-client.mjs';

/** @type {typeof import('../../lib/processes/ports.js')} */
const { freePort } = await import(new URL('../../dist/lib/processes/ports.js', import.meta.url).href);

const KEY = { accessKeyId: 'bench', secretAccessKey: 'only-on-loopback' };
const START_MS = 120_000;

/** It makes buckets some time before it can keep a file. @param {S3Reader} reader */
async function store({ sdk }) {
  await sdk.send(new CreateBucketCommand({ Bucket: 'wharf' })).catch(() => undefined);
  await sdk.send(new PutObjectCommand({ Bucket: 'wharf', Key: 'ready', Body: 'ready' }));
}

/** Starts SeaweedFS on loopback with a bucket `wharf`, and has it check signatures. @param {string} folder */
export async function startSeaweed(folder) {
  mkdirSync(folder);
  const credentials = [{ accessKey: KEY.accessKeyId, secretKey: KEY.secretAccessKey }];
  const identities = [{ name: 'bench', credentials, actions: ['Admin', 'Read', 'List', 'Write'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));

  /** @type {Record<string, number>} */
  const ports = {};
  for (const part of ['master', 'volume', 'filer', 's3'])
    for (const kind of ['port', 'port.grpc']) ports[`${part}.${kind}`] = (await freePort()).port;
  const options = [
    ...['-dir=.', '-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-s3', '-s3.config=s3.json', '-volume.max=100'],
    ...['-master.volumeSizeLimitMB=4096', '-master.telemetry=false', '-s3.port.iceberg=0'],
    ...['-filer.localSocket=filer.sock', '-s3.localSocket=s3.sock'],
    ...Object.entries(ports).map(([name, port]) => `-${name}=${port}`),
  ];
  const weed = spawn('weed', ['server', ...options], { cwd: folder, stdio: 'ignore' });
  const ended = once(weed, 'exit');
  const stop = async () => {
    weed.kill('SIGKILL');
    await ended;
  };
  const reader = new S3Reader({ ...KEY, endpoint: `http://127.0.0.1:${ports['s3.port']}` });
  for (const deadline = Date.now() + START_MS; ; await sleep(500)) {
    const failure = await store(reader).then(() => undefined, String);
    if (!failure) return { reader, stop };
    if (weed.exitCode === null && Date.now() < deadline) continue;
    await stop();
    throw new Error(`SeaweedFS did not start: ${failure}`);
  }
}

/** Uploads a folder's files below a prefix. @param {S3Reader} reader @param {string} folder @param {string} prefix */
export async function upload(reader, folder, prefix) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  /** @param {import('node:fs').Dirent} entry */
  async function put(entry) {
    const file = join(entry.parentPath, entry.name);
    const signed = await reader.sign(`${prefix}/${relative(folder, file)}`, { method: 'PUT' });
    if (statSync(file).size > 2 ** 20) return curl(signed, '--upload-file', file);
    const response = await fetch(signed.url, { method: 'PUT', headers: signed.headers, body: readFileSync(file) });
    const answer = await response.text();
    if (!response.ok) throw new Error(`SeaweedFS refused ${file}: ${answer}`);
    return answer;
  }
  await pMap(files, put, { concurrency: 16 });
}

/** @param {import('./s3-client.mjs').Signed} request @param {string[]} options */
export function curl({ url, headers }, ...options) {
  const given = Object.entries(headers).flatMap(([name, value]) => ['--header', `${name}: ${value}`]);
  return execute('curl', ['--silent', '--show-error', '--fail', ...given, ...options, url]);
}
