import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { messageOf } from '../../../../lib/errors.js';
import { findProgram, hostVariables } from '../../launch-command.js';
import { type Mount, machineMounts } from './visible.js';

export const HOST_NAME = 'sandbox';
const NOBODY = 65_534;
const PROBE_TIMEOUT_MS = 20_000;

/** Root would read root's files in a sandbox too, and is exempt from the limit on processes. */
function mustLeaveRoot(): boolean {
  if (process.getuid?.() !== 0) return false;
  // The root of a user namespace that has no other ids is an ordinary user of the machine.
  return !/^\s*0\s+[1-9]\d*\s+1\s*$/.test(readFileSync('/proc/self/uid_map', 'utf8'));
}

/** Who runs the app, and whether that is another than the node's user. */
export function sandboxUser(): { uid: number; gid: number; isOther: boolean } {
  if (mustLeaveRoot()) return { uid: NOBODY, gid: NOBODY, isOther: true };
  return { uid: process.getuid?.() ?? NOBODY, gid: process.getgid?.() ?? NOBODY, isOther: false };
}

function optionsOf(mount: Mount): string[] {
  if (mount.kind === 'link') return ['--symlink', mount.to, mount.target];
  if (mount.kind !== 'hide') return [mount.kind === 'read' ? '--ro-bind' : '--bind', mount.source, mount.target];
  const { target, isFolder } = mount;
  return isFolder ? ['--tmpfs', target, '--remount-ro', target] : ['--ro-bind', '/dev/null', target];
}

/** `nobody` cannot pass through root's private folders, so root first mounts each source where it can be reached. */
function asNobody(mounts: Mount[]): { before: string[]; mounts: Mount[] } {
  const before = ['bwrap', '--die-with-parent', '--dev-bind', '/', '/', '--tmpfs', '/tmp'];
  const moved = mounts.map((mount, index) => {
    if (!('source' in mount) || /^\/(usr|etc\/[^/]+)$/.test(mount.source)) return mount;
    before.push('--bind', mount.source, `/tmp/${index}`);
    return { ...mount, source: `/tmp/${index}` };
  });
  return {
    before: [...before, '--', 'setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', '--'],
    mounts: moved,
  };
}

/** The command that runs `command` in a sandbox, as its first process: when that ends, the kernel ends all others. */
export function inSandbox(wanted: Mount[], options: string[], command: string[]): string[] {
  const { before, mounts } = mustLeaveRoot() ? asNobody(wanted) : { before: [], mounts: wanted };
  return [
    ...before,
    ...['bwrap', '--unshare-all', '--unshare-user', '--cap-drop', 'ALL', '--new-session', '--as-pid-1'],
    // The parent is the job's own shell, and not the node.
    ...['--die-with-parent', '--hostname', HOST_NAME, '--proc', '/proc', '--dev', '/dev'],
    ...mounts.flatMap(optionsOf),
    // Both are in memory, and without a limit.
    ...['--remount-ro', '/dev', '--remount-ro', '/'],
    ...[...options, '--', ...command],
  ];
}

/** What went wrong, if anything. */
export function tryInSandbox(mounts: Mount[], options: string[], script: string[]): Promise<string | undefined> {
  const [program = '', ...args] = inSandbox(mounts, options, ['/bin/sh', '-c', ...script]);
  return promisify(execFile)(program, args, { env: hostVariables(), cwd: '/', timeout: PROBE_TIMEOUT_MS }).then(
    () => undefined,
    (error) => String(error.stderr ?? '').trim() || messageOf(error).slice(0, 200),
  );
}

/** Either the options that this machine's bubblewrap works with, or why it does not work and how to mend that. */
export type Bubblewrap = { options: string[] } | { problem: string; remedy: string };

export async function probeBubblewrap(): Promise<Bubblewrap> {
  if (process.platform !== 'linux')
    return { problem: 'A sandbox needs Linux.', remedy: 'Run a node on Linux, or use the handler docker.' };
  if (!findProgram('bwrap'))
    return { problem: 'bubblewrap is not installed.', remedy: 'Install it, as with "apt install bubblewrap".' };
  const mounts = machineMounts([], []);
  let options = ['--disable-userns'];
  let failure = await tryInSandbox(mounts, options, [':']);
  // Before version 0.8 it cannot keep an app from making namespaces of its own.
  if (failure?.includes('Unknown option')) {
    options = [];
    failure = await tryInSandbox(mounts, options, [':']);
  }
  if (!failure) return { options };
  return {
    problem: `bubblewrap cannot make a sandbox here (${failure}).`,
    remedy:
      'Allow user namespaces: see the sysctl settings user.max_user_namespaces, kernel.unprivileged_userns_clone and ' +
      "kernel.apparmor_restrict_unprivileged_userns, and what the server's container or systemd unit forbids.",
  };
}
