import { parseArk } from '../../lib/ark.js';
import type { Identifier } from '../../lib/datacite/properties.js';
import { encodePath, joinPath } from '../../lib/paths.js';

export const PID_SCHEMES = { ark: 'ARK', doi: 'DOI', hdl: 'Handle' } as const;
type PidScheme = keyof typeof PID_SCHEMES;

export function schemeOf(pid: string): PidScheme {
  return pid.slice(0, 3) as PidScheme;
}

/** A DOI or handle as its registrar writes it. An ARK keeps its label. */
export function bareFormOf(pid: string): string {
  return pid.replace(/^(doi|hdl):/, '');
}

export function snapshotPid(objectPid: string, snapshot: number): string {
  return `${objectPid}.v${snapshot}`;
}

/** The PID in lower case, and the path of a file below it, which is kept exactly. */
export function parsePid(text: string): { pid: string; path: string } | undefined {
  const [, pid, path = ''] = /^((?:doi|hdl):[^/]+\/[^/]+)(?:\/(.*))?$/is.exec(text) ?? [];
  return pid ? { pid: pid.toLowerCase(), path } : parseArk(text);
}

/** The address to cite. Only this server resolves a path below a PID. */
export function addressOfPid(baseUrl: string, pid: string, path = ''): string {
  const resolver = { ark: undefined, doi: 'https://doi.org', hdl: 'https://hdl.handle.net' }[schemeOf(pid)];
  return resolver && !path ? `${resolver}/${bareFormOf(pid)}` : `${baseUrl}/${joinPath(pid, encodePath(path))}`;
}

export function landingPageOf(baseUrl: string, object: string, snapshot?: number): string {
  return `${baseUrl}/objects/${object}${snapshot ? `?snapshot=${snapshot}` : ''}`;
}

export function identifierOf(pid: string): Identifier {
  return { identifier: bareFormOf(pid), identifierType: PID_SCHEMES[schemeOf(pid)] };
}
