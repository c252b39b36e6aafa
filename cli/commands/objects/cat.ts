import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type Command, InvalidArgumentError } from 'commander';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connectTo } from '../../connect.js';
import { readsTree, SERVER } from '../../options.js';
import { isJson, printBytes } from '../../output.js';
import { choiceOf, pathInObject } from '../../references.js';

async function cat(reference: InputRequest, typed: string, options: TreeChoice & { server?: string }): Promise<void> {
  if (isJson()) throw new InvalidArgumentError("cat prints a file's bytes, so it does not take --json.");
  const [{ api }, path] = [connectTo(options.server), pathInObject(typed)];
  const choice = choiceOf(reference, options);
  const { object, version, view, files, folders } = await api.listFiles(reference.object, {
    ...choice,
    path: path || undefined,
    limit: 1,
  });
  if (!path || folders.length > 0)
    throw new WharfError(
      'invalid-request',
      `${quote(typed)} is a folder. "wharf ls" lists files, and "wharf get" fetches many.`,
    );
  const [file] = files;
  const state = choice.snapshot ? `Snapshot ${choice.snapshot}` : `Version ${version}`;
  if (!file) throw new WharfError('not-found', `${state} of object ${object} has no file ${quote(path)}.`);

  const hash = createHash('sha256');
  let written = 0;
  // After a lost connection it is called again, and must not print anything twice.
  async function read(response: IncomingMessage): Promise<boolean> {
    let repeated = response.statusCode === 206 ? 0 : written;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      const fresh = chunk.subarray(repeated);
      repeated -= chunk.length - fresh.length;
      hash.update(fresh);
      written += fresh.length;
      if (!(await printBytes(fresh))) return false;
    }
    return true;
  }
  const headers = async (): Promise<Record<string, string>> =>
    written > 0 && written < file.size ? { range: `bytes=${written}-` } : {};
  const isWhole = await api.getContent(object, path, { version, view }, { read, headers });
  if (isWhole && file.sha256 && hash.digest('hex') !== file.sha256)
    throw new WharfError(
      'digest-mismatch',
      `What was printed of ${quote(path)} does not have its digest. Do not use it.`,
    );
}

export function declare(wharf: Command): void {
  readsTree(wharf.command('cat'))
    .description("print a file's bytes")
    .argument('<path>', 'the file')
    .option(...SERVER)
    .action(cat);
}
