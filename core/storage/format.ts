import { checkNotNewer } from '../../lib/version.js';
import { ROOT_FORMAT } from './archive/layout.js';
import { readStoredText, type Store } from './store.js';

/** A damaged marker must not keep a server down. Objects and the catalog carry their own numbers. */
export function fieldOf(text: string | undefined, name: string): unknown {
  try {
    return JSON.parse(text ?? '{}')[name];
  } catch {
    return undefined;
  }
}

export function checkMarker(address: string, text: string | undefined): void {
  checkNotNewer(`The archive format of ${address}`, fieldOf(text, 'format'), ROOT_FORMAT.format);
}

export async function checkRootFormat(store: Store): Promise<void> {
  checkMarker(store.address, await readStoredText(store, ROOT_FORMAT.path));
}
