import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const WHARF = [process.execPath, join(PROJECT, 'dist/cli/main.js')];
/** A tenth of a start goes into optimising code that a test's servers hardly run again. Real ones gain by it. */
const OPTIMISE_LATE = `--import=data:text/javascript,${encodeURIComponent("import v8 from 'node:v8'; v8.setFlagsFromString('--interrupt-budget=1000000')")}`;
const QUICK = {
  WHARF_HEARTBEAT_TIMEOUT: '5s',
  WHARF_RECONCILE_INTERVAL: '1s',
  WHARF_DELIVERY_TIMEOUT: '3s',
  WHARF_DELIVERY_MAX_PAUSE: '1s',
  // These would otherwise fire on the hour and at midnight, in whichever test runs then.
  WHARF_PURGE_INTERVAL: '3650d',
  WHARF_SWEEP_INTERVAL: '3650d',
  WHARF_VERIFY_INTERVAL: '3650d',
  // On a busy machine, Temporal's further threads mostly look for work.
  GOMAXPROCS: '1',
  ...(process.versions.node.startsWith('20.') && { NODE_OPTIONS: OPTIMISE_LATE }),
};
/** The last line that `wharf up` prints. */
export const READY = /^Home +\//m;

export function newFolder() {
  return mkdtempSync(join(process.env.WHARF_TEST_SCRATCH, 'f-'));
}

/** The environment of a user who has no settings of their own. Extra certificates would double each start of Node.js. */
export function cleanEnvironment() {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(WHARF_(?!TEMPORAL_BIN)|npm_|NODE_ENV$|NODE_EXTRA_CA_CERTS$|PYTHONDONTWRITEBYTECODE$)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    XDG_CONFIG_HOME: join(process.env.WHARF_TEST_SCRATCH, 'no-config'),
    XDG_STATE_HOME: join(process.env.WHARF_TEST_SCRATCH, 'state'),
    // Without its bytecode, a validator takes three times as long to start.
    PYTHONPYCACHEPREFIX: join(process.env.WHARF_TEST_SCRATCH, 'bytecode'),
  };
}

export function run([program, ...args], { input, ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(
      program,
      args,
      { env: cleanEnvironment(), maxBuffer: 2 ** 28, ...options },
      (error, stdout, stderr) => resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
    child.stdin.end(input);
  });
}

export function isAlive(pid) {
  try {
    // A zombie has ended, though its parent has yet to notice.
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** A real `wharf up`, and the ways in which users reach it. */
export class Stack {
  constructor(home = newFolder(), { program = WHARF, spawnOptions = {} } = {}) {
    Object.assign(this, { home, program, spawnOptions });
  }

  launch(settings, command = [...this.program, 'up']) {
    const [program, ...args] = [...command, '--home', this.home, '--port', '0'];
    return spawn(program, args, { ...this.spawnOptions, env: { ...cleanEnvironment(), ...QUICK, ...settings } });
  }

  async up(settings = {}, command = undefined) {
    this.process = this.launch(settings, command);
    this.exit = once(this.process, 'exit');
    this.output = '';
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.on('data', (chunk) => {
        this.output += chunk;
      });
    }
    while (!READY.test(this.output)) {
      if (this.process.exitCode !== null || this.process.signalCode) throw new Error(`wharf up ended:\n${this.output}`);
      await sleep(50);
    }
    return this;
  }

  async down() {
    if (this.process?.exitCode === null && !this.process.signalCode) process.kill(this.pidOf('up'), 'SIGTERM');
    return (await this.exit)?.[0];
  }

  get credentials() {
    return JSON.parse(readFileSync(join(this.home, 'credentials.json'), 'utf8'));
  }

  pidOf(name) {
    return Number(readFileSync(join(this.home, 'run', `${name}.pid`), 'utf8'));
  }

  kill(name) {
    process.kill(this.pidOf(name), 'SIGKILL');
  }

  has(...path) {
    return existsSync(join(this.home, ...path));
  }

  /** A null token is a visitor. */
  environment(token) {
    const explicit = token === undefined ? {} : { WHARF_URL: this.credentials.url, WHARF_TOKEN: token ?? '' };
    return { ...cleanEnvironment(), WHARF_HOME: this.home, ...explicit };
  }

  cli(args, { token, env, ...options } = {}) {
    return run([...this.program, ...args], { env: { ...this.environment(token), ...env }, ...options });
  }

  /** Runs a command with --json, and returns the document with the exit code. */
  async attempt(args, options) {
    const { code, stdout } = await this.cli(['--json', ...args], options);
    return { ...JSON.parse(stdout), code };
  }

  async wharf(...args) {
    const { code, stdout, stderr } = await this.cli(['--json', ...args]);
    if (code !== 0) throw new Error(`wharf ${args.join(' ')} ended with ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  fetch(path, { token = this.credentials.token, json, ...init } = {}) {
    const headers = { ...(token && { authorization: `Bearer ${token}` }), ...init.headers };
    return fetch(new URL(path, `${this.credentials.url}/api/v1/`), { body: JSON.stringify(json), ...init, headers });
  }

  /** Returns the JSON body, with the status as `http`. */
  async api(method, path, options) {
    const response = await this.fetch(path, { method, ...options });
    return { ...(await response.json()), http: response.status };
  }

  /** Sends the path exactly as given, which `fetch` does not. */
  async raw(method, path, body) {
    const { url, token } = this.credentials;
    const sent = request(url, { method, path, headers: { authorization: `Bearer ${token}` } }).end(body);
    const [response] = await once(sent, 'response');
    return { ...JSON.parse(await text(response)), http: response.statusCode };
  }

  operation(id) {
    return this.api('GET', `operations/${id}`);
  }

  settled(id) {
    return this.api('GET', `operations/${id}?wait=100`);
  }

  async addUser(name, ...tokenOptions) {
    await this.wharf('user', 'add', name);
    return (await this.wharf('token', 'create', '--user', name, ...tokenOptions)).token;
  }
}
