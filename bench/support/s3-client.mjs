// A lean S3 client, so that the time is the server's. Requests are signed by AWS's SDK before the clock starts.
import { Agent, get } from 'node:http';
import { S3Client } from '@aws-sdk/client-s3';

/** @typedef {{ endpoint: string, accessKeyId: string, secretAccessKey: string }} Access */
/** @typedef {{ url: string, headers: Record<string, string> }} Signed */

export class S3Reader {
  #agent = new Agent({ keepAlive: true });

  /** @param {Access} access */
  constructor({ endpoint, accessKeyId, secretAccessKey }) {
    this.endpoint = endpoint;
    const credentials = { accessKeyId, secretAccessKey };
    this.sdk = new S3Client({ endpoint, credentials, region: 'us-east-1', forcePathStyle: true });
  }

  /**
   * @param {string} key
   * @param {{ query?: Record<string, string>, headers?: Record<string, string>, method?: string }} [request]
   * @returns {Promise<Signed>}
   */
  async sign(key, { query = {}, headers = {}, method = 'GET' } = {}) {
    const { protocol, host, hostname } = new URL(this.endpoint);
    const path = `/wharf/${key}`;
    const all = { ...headers, host, 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' };
    const signer = await this.sdk.config.signer();
    const signed = await signer.sign({ method, protocol, hostname, path, query, headers: all });
    const search = String(new URLSearchParams(query));
    return { url: this.endpoint + path + (search && `?${search}`), headers: signed.headers };
  }

  /** @param {Signed} request @returns {Promise<Buffer>} */
  read({ url, headers }) {
    return new Promise((resolve, reject) => {
      get(url, { headers, agent: this.#agent }, (response) => {
        /** @type {Buffer[]} */
        const chunks = [];
        response.on('data', (chunk) => chunks.push(chunk)).on('error', reject);
        response.on('end', () => {
          const [status = 0, body] = [response.statusCode, Buffer.concat(chunks)];
          if (status < 300) resolve(body);
          else reject(new Error(`${url} answered ${status}: ${body}`));
        });
      }).on('error', reject);
    });
  }

  /** Pages through ListObjectsV2, and counts the keys. @param {string} prefix */
  async countKeys(prefix) {
    let count = 0;
    /** @type {string | undefined} */
    let token = '';
    while (token !== undefined) {
      /** @type {Record<string, string>} */
      const query = { 'list-type': '2', 'encoding-type': 'url', prefix, ...(token && { 'continuation-token': token }) };
      const page = String(await this.read(await this.sign('', { query })));
      count += page.split('<Key>').length - 1;
      token = page.includes('<IsTruncated>true') ? /<NextContinuationToken>(.*?)</.exec(page)?.[1] : undefined;
    }
    return count;
  }
}
