import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { appPackageAt } from '../../client/app-package.js';
import { eventually, startDaemon } from './daemon.js';
import { isAlive, makeTree, uniqueName } from './fixtures.js';
import { must } from './people.js';
import { cleanEnvironment, newFolder } from './stack.js';
import { clientOf } from './transfers.js';

export async function newEnvironment(stack, fields = {}) {
  const { name } = await must(stack, 'POST', 'environments', { name: uniqueName('env'), handler: 'local', ...fields });
  return { name, token: (await must(stack, 'POST', `environments/${name}/tokens`)).token };
}

/** A `wharf node` that is given the API's address and its token, and nothing else of the server. */
export class Node {
  constructor(stack, environment, { env = {}, wrapper = [] } = {}) {
    Object.assign(this, { stack, environment, wrapper, home: newFolder() });
    this.env = { ...cleanEnvironment(), WHARF_URL: stack.credentials.url, WHARF_TOKEN: environment.token, ...env };
  }

  async start() {
    this.daemon = startDaemon([...this.wrapper, ...this.stack.program, 'node', '--home', this.home], this.env);
    await eventually(
      () => this.daemon.log.includes('serves the environment'),
      () => this.daemon.log,
    );
    this.name = /The node (\S+)/.exec(this.daemon.log)[1];
    return this;
  }

  kill() {
    return this.daemon?.stop('SIGKILL');
  }

  workspace(task, ...path) {
    return join(this.home, 'tasks', `.${this.environment.name}`, task, ...path);
  }
}

/** Registers an app without starting the CLI. */
export async function newApp(stack, script, { files, token, ...fields } = {}) {
  const folder = makeTree({ 'run.sh': `#!/bin/sh\nset -e\n${script}\n`, ...files });
  return (
    await clientOf(stack, token).addApp(
      { name: uniqueName('app'), version: '1', ...fields },
      await appPackageAt(folder),
    )
  ).name;
}

export function startTask(stack, request, options) {
  return must(stack, 'POST', 'tasks', request, options);
}

export async function runTask(stack, request, options) {
  return stack.settled((await startTask(stack, request, options)).id);
}

export async function logOf(stack, { id }) {
  return (await stack.fetch(`tasks/${id}/log`)).text();
}

/** A number of seconds to sleep that no other process uses, and a way to find those that do. */
export function sleepers() {
  const seconds = `${600 + Math.floor(Math.random() * 1e6)}`;
  const commandOf = (pid) => (isAlive(pid) ? readFile(`/proc/${pid}/cmdline`, 'utf8').catch(() => '') : '');
  async function find() {
    const pids = readdirSync('/proc').map(Number).filter(Boolean);
    const commands = await Promise.all(pids.map(commandOf));
    return pids.filter((_, index) => commands[index] === `sleep\0${seconds}\0`);
  }
  return { command: `sleep ${seconds}`, find };
}

/** Says "started", and waits until `go` appears in its temp/ folder. */
export const PAUSED = `echo started; echo once >> "$OUTPUT_DIR/starts"
  until [ -e "$TEMP_DIR/go" ]; do sleep 0.1; done; echo finished`;
