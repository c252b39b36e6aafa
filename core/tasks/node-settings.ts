import { readFile } from 'node:fs/promises';
import { messageOf, WharfError } from '../../lib/errors.js';
import type { NodeConfig } from '../../model/tasks/environments.js';
import { temporalSettings } from '../operations/dispatcher.js';

/** WHARF_TOKEN, or what the file in WHARF_TOKEN_FILE holds. */
export async function readNodeToken(): Promise<string | undefined> {
  const { WHARF_TOKEN: token, WHARF_TOKEN_FILE: file } = process.env;
  if (token || !file) return token;
  const text = await readFile(file, 'utf8').catch((error) => {
    throw new WharfError('cannot-start', `WHARF_TOKEN_FILE cannot be read: ${messageOf(error)}`);
  });
  return text.trim();
}

/** Without TEMPORAL_ADDRESS, the node reaches Temporal where the API does. In another namespace no task would come. */
export function temporalFor({ temporal }: NodeConfig): ReturnType<typeof temporalSettings> {
  const own = temporalSettings();
  const address = process.env.TEMPORAL_ADDRESS || temporal.address;
  return { connectionOptions: { ...own.connectionOptions, address }, namespace: temporal.namespace };
}
