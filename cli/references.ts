import { InvalidArgumentError } from 'commander';
import { checkPath, joinPath } from '../lib/paths.js';
import type { TreeChoice } from '../model/objects/objects.js';
import type { InputRequest } from '../model/tasks/requests.js';

export function parseNumber(text: string): number {
  if (/^v?[1-9]\d{0,8}$/.test(text)) return Number(text.replace('v', ''));
  throw new InvalidArgumentError('It must be a whole number from 1.');
}

/** A version, such as 2 or v2, or a snapshot, such as :v1. */
export function parseVersion(text: string): TreeChoice {
  const [, mark, number] = /^(:v|[@v]?)([1-9]\d{0,8})$/.exec(text) ?? [];
  if (!number) throw new InvalidArgumentError('It must be a version, such as 2, or a snapshot, such as :v1.');
  return mark === ':v' ? { snapshot: Number(number) } : { version: Number(number) };
}

/** A path as it is typed, without the slashes and dots that a shell would not mind. The top is empty. */
export function pathInObject(typed: string): string {
  const path = joinPath(...typed.split('/').filter((name) => name !== '.'));
  if (typed === '') throw new InvalidArgumentError('A path must not be empty.');
  return path && checkPath(path);
}

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('It must be a number from 0 to 65535.');
}

/** A PID or a landing page's address, written as a reference. Anything else stays as it is. */
function fromCitation(text: string): string {
  return text
    .replace(/^(https?:\/\/(dx\.)?doi\.org\/|(?=10\.\d{4,}\/))/i, 'doi:')
    .replace(/^https?:\/\/hdl\.handle\.net\//i, 'hdl:')
    .replace(/^(?:https?:\/\/.*?\/)?((?:ark|doi|hdl):\/?[^/]+\/[^/.=~#]+)(?:\.v(\d+))?/i, (_, pid, snapshot) =>
      snapshot ? `${pid}:v${snapshot}` : pid,
    )
    .replace(/^https?:\/\/.*\/objects\/(\w+)/, '$1')
    .replace(/^(\w+)\?snapshot=/, '$1:v')
    .replace(/^(\w+)\?version=/, '$1@');
}

const REFERENCE =
  /^((?:ark:|doi:|hdl:)?[^@:=~#]+)(?:@([1-9]\d{0,8})|:v([1-9]\d{0,8}))?(?:~([\w.+-]+))?(?:#((?:\\.|[^\\=])+))?(?:=(.+))?$/is;

/** `ID`, `ID@VERSION` or `ID:vSNAPSHOT`, then perhaps `~VIEW`, and for a task's input `#FILTER` and `=SUBFOLDER`. */
export function parseReference(text: string): InputRequest {
  const match = REFERENCE.exec(fromCitation(text));
  if (!match?.[1]) throw new InvalidArgumentError(`"${text}" is not like ID, ID@2 (a version) or ID:v1 (a snapshot).`);
  const [, object, version, snapshot, view, filter, folder] = match;
  return {
    object,
    version: version ? Number(version) : undefined,
    snapshot: snapshot ? Number(snapshot) : undefined,
    view,
    filter,
    folder,
  };
}

/** The tree that a reference and the options --version and --view choose together. */
export function choiceOf(
  { version, snapshot, view, filter, folder }: InputRequest,
  options: TreeChoice = {},
): TreeChoice {
  if (folder ?? filter) throw new InvalidArgumentError('Only the input of a task takes #FILTER or =FOLDER.');
  if (version && options.version && version !== options.version)
    throw new InvalidArgumentError('Give one version, not two.');
  if (view && options.view && view !== options.view) throw new InvalidArgumentError('Give one view, not two.');
  return { version: version ?? options.version, snapshot, view: view ?? options.view };
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function collectSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const split = text.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('It must be like KEY=VALUE.');
  return { ...earlier, [text.slice(0, split)]: text.slice(split + 1) };
}
