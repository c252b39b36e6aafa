import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isAtOrBelow } from '../../../../lib/paths.js';
import { NOT_FOR_SANDBOXES } from '../../../../model/tasks/environments.js';

// What an app in a sandbox sees of the machine.

export type Mount =
  | { kind: 'read' | 'write'; source: string; target: string }
  | { kind: 'link'; to: string; target: string }
  | { kind: 'hide'; target: string; isFolder: boolean };

const SYSTEM = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64'];
const SYSTEM_PATH = ['/usr/local/bin', '/usr/bin', '/bin'];
/** What programs need of /etc, which also holds the machine's secrets. */
const IN_ETC =
  /^(alternatives|ld\.so\.(cache|conf|conf\.d)|localtime|timezone|fonts|os-release|mime\.types|magic|protocols|services|papersize|locale\.alias|matplotlibrc|R|perl|texmf|ghostscript|ImageMagick-\d+|java(-.+)?|python3[.\d]*|crypto-policies)$/;
const CERTIFICATES = ['/etc/ssl/certs', '/etc/ssl/openssl.cnf', '/etc/pki/ca-trust', '/etc/pki/tls/openssl.cnf'];

function realPaths(paths: string[]): string[] {
  return paths.filter((path) => existsSync(path)).map((path) => realpathSync(path));
}

/** A virtual environment has only links to the Python that made it. */
function pythonBehind(folder: string): string[] {
  const [config, python] = [join(folder, 'pyvenv.cfg'), join(folder, 'bin/python')];
  if (!existsSync(config)) return [];
  const named = /^home *= *(\/.*?)\s*$/m.exec(readFileSync(config, 'utf8'))?.slice(1) ?? [];
  return [...named, ...realPaths([python]).map(dirname)].flatMap((bin) =>
    ['bin', 'lib', 'lib64'].map((name) => join(dirname(bin), name)),
  );
}

/** The node's own, wherever that is installed. A build from conda or Homebrew has its libraries beside it. */
function nodeJs(): string[] {
  const lib = join(process.execPath, '../../lib');
  const isShared = existsSync(lib) && readdirSync(lib).some((name) => name.startsWith('libnode.so'));
  return [process.execPath, ...(isShared ? [lib] : [])];
}

export function searchPathWith(folders: string[]): string[] {
  const added = folders.map((folder) => join(folder, 'bin')).filter((bin) => existsSync(bin));
  return [...new Set([...added, ...SYSTEM_PATH, dirname(process.execPath)])];
}

/** `secrets` are the paths that no app may see. */
export function problemWithFolder(folder: string, secrets: string[]): string | undefined {
  const [real] = realPaths([folder]);
  if (!real || !statSync(real).isDirectory()) return `There is no folder ${folder} on its machine.`;
  if (NOT_FOR_SANDBOXES.test(real)) return `The folder ${folder} leads to ${real}, which no sandbox may see.`;
  const home = realPaths(secrets).find((secret) => isAtOrBelow(real, secret));
  return home && `The folder ${folder} is part of ${home}, which no app may see. Move it elsewhere.`;
}

/** The system and the operator's folders, with whichever of the `secrets` lie in them covered. */
export function machineMounts(folders: string[], secrets: string[]): Mount[] {
  const hidden = realPaths(secrets);
  const links = SYSTEM.filter((path) => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink());
  const inEtc = readdirSync('/etc').flatMap((name) => (IN_ETC.test(name) ? [`/etc/${name}`] : []));
  const added = folders.filter((folder) => !problemWithFolder(folder, secrets));
  const programs = [...added, ...realPaths(added), ...added.flatMap(pythonBehind), ...nodeJs()];
  const paths = [...new Set([...SYSTEM, ...inEtc, ...CERTIFICATES, ...programs])].filter((path) => existsSync(path));
  const shown = paths
    .filter((path) => !links.includes(path) && !paths.some((other) => other !== path && isAtOrBelow(path, other)))
    .map((target) => ({ kind: 'read' as const, source: realpathSync(target), target }))
    .filter(({ source }) => !hidden.some((secret) => isAtOrBelow(source, secret)));
  const outermost = hidden.filter((path) => !hidden.some((other) => other !== path && isAtOrBelow(path, other)));
  const covers = shown.flatMap(({ source, target }) =>
    [...new Set(outermost)]
      .filter((secret) => isAtOrBelow(secret, source))
      .map((secret) => ({
        kind: 'hide' as const,
        target: target + secret.slice(source.length),
        isFolder: statSync(secret).isDirectory(),
      })),
  );
  return [...links.map((target) => ({ kind: 'link' as const, to: readlinkSync(target), target })), ...shown, ...covers];
}
