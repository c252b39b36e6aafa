import { shellLiteral } from '../../../lib/text/literals.js';
import { localFolderOf, localNameOf, type Source, s3PathOf } from './source.js';

function command(...words: string[]): string {
  return words.map(shellLiteral).join(' ');
}

export function curlLine({ reader }: Source, url: string, name: string): string {
  const token = reader === 'user' ? ' -H "Authorization: Bearer $WHARF_TOKEN"' : '';
  return `curl -fL${token} ${command('-o', name, url)}`;
}

/** rclone writes a control character as its symbol, and so puts ‛ before such a symbol that stands for itself. */
function inRcloneSpelling(path: string): string {
  return (
    path
      .replace(/[‛␀-␟␡／]|(?<=^|\/)．．?(?=\/|$)/g, (found) => found.replace(/./g, '‛$&'))
      // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it is about
      .replace(/[\x01-\x1f\x7f]/g, (one) => String.fromCharCode(0x2400 + Math.min(one.charCodeAt(0), 0x21)))
  );
}

/** It needs no configuration file. Without --s3-env-auth it signs nothing. */
export function rcloneLine(source: Source, verb: 'copy' | 'copyto', path: string, target: string): string {
  const options = ['--s3-provider', 'Other', '--s3-endpoint', source.server];
  if (source.reader === 'user') options.push('--s3-env-auth');
  return command('rclone', verb, ...options, `:s3:${s3PathOf(source, inRcloneSpelling(path))}`, target);
}

function wharf({ server, tree }: Source, verb: string, ...words: string[]): string {
  return command('wharf', verb, '--server', server, tree, ...words);
}

function notAnOption(path: string): string {
  return path.replace(/^-/, './-');
}

export function wharfGetLine(source: Source, folder: string): string {
  return wharf(source, 'get', localFolderOf(source, folder), ...(folder ? ['--folder', notAnOption(folder)] : []));
}

export function wharfCatLine(source: Source, path: string, isText: boolean): string {
  return `${wharf(source, 'cat', notAnOption(path))} ${isText ? '| head' : `> ${command(localNameOf(path))}`}`;
}
