// Hands each chunk back once it has hashed it. A message without one asks for the digest, and begins the next.

import { createHash } from 'node:crypto';
import { parentPort } from 'node:worker_threads';

let hash = createHash('sha256');

parentPort?.on('message', (chunk: Uint8Array<ArrayBuffer> | undefined) => {
  if (chunk) {
    hash.update(chunk);
    parentPort?.postMessage(chunk, [chunk.buffer]);
  } else {
    parentPort?.postMessage(hash.digest('hex'));
    hash = createHash('sha256');
  }
});
