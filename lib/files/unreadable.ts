import { messageOf, systemCode, WharfError } from '../errors.js';
import { quote } from '../paths.js';

export function unreadable(source: string, cause: unknown): WharfError {
  const code = systemCode(cause);
  if (code === 'ENOENT' && source.includes('\ufffd')) {
    return new WharfError(
      'invalid-path',
      `The name of ${quote(source)} is not valid UTF-8. Rename it, for example with convmv.`,
    );
  }
  if (code === 'ENOENT' || code === 'ENOTDIR') return new WharfError('not-found', `${quote(source)} does not exist.`);
  const reason = code === 'EACCES' ? 'permission is denied' : (code ?? messageOf(cause));
  return new WharfError('unreadable-file', `${quote(source)} cannot be read: ${reason}.`, { cause });
}
