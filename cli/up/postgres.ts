import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { chown, mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import type { Home } from '../../core/settings/home.js';
import { WharfError } from '../../lib/errors.js';
import { exists, removeTree, syncPath } from '../../lib/files/files.js';
import { LOOPBACK } from '../../lib/processes/ports.js';
import { TrackedProcess } from '../../lib/processes/tracked-process.js';
import type { ChildSpec } from './child.js';
import { findPostgres, type PostgresPrograms } from './postgres-programs.js';

const USER = 'wharf';

export function databaseUrl(port: number, password: string): string {
  return `postgres://${USER}:${password}@${LOOPBACK}:${port}/postgres`;
}

/** The data folder gets its name only when it is complete, so that an interrupted first start is simply repeated. */
async function initialise(home: Home, { command, env, owner }: PostgresPrograms, password: string): Promise<void> {
  const [unfinished, passwordFile, logFile] = [
    join(home.postgres, 'new'),
    join(home.run, 'password'),
    join(home.logs, 'postgres.log'),
  ];
  await removeTree(unfinished);
  await mkdir(unfinished, { recursive: true });
  await chown(unfinished, owner.uid, owner.gid);
  await writeFile(passwordFile, password, { mode: 0o600 });
  // The built-in locale does not change with the operating system, which would silently spoil indexes.
  const locale = ['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'];
  const options = ['-D', unfinished, '-U', USER, '--auth=scram-sha-256', `--pwfile=${passwordFile}`, ...locale];
  const child = new TrackedProcess(join(home.run, 'postgres.pid')).start({
    command: [...command('initdb'), ...options],
    env,
    cwd: home.root,
    logFile,
  });
  const [code] = child ? await once(child, 'exit') : [];
  await rm(passwordFile);
  if (code !== 0)
    throw new WharfError(
      'cannot-start',
      `PostgreSQL could not set up its data:\n${(await readFile(logFile, 'utf8')).slice(-1000)}`,
    );
  await rename(unfinished, join(home.postgres, 'data'));
  await syncPath(home.postgres);
}

export async function postgresChild(home: Home, port: number, password: string): Promise<ChildSpec> {
  const programs = await findPostgres(home);
  const data = join(home.postgres, 'data');
  const { uid, gid } = programs.owner;
  const settings = {
    listen_addresses: LOOPBACK,
    port,
    unix_socket_directories: '',
    shared_buffers: '256MB',
    max_wal_size: '2GB',
  };
  return {
    name: 'postgres',
    async prepare() {
      if (!(await exists(data))) await initialise(home, programs, password);

      if ((await stat(data)).uid !== uid) await promisify(execFile)('chown', ['-R', `${uid}:${gid}`, data]);
      // Nothing of the last server is alive, but its id may since have gone to another process.
      await rm(join(data, 'postmaster.pid'), { force: true });
      const options = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
      return { command: [...programs.command('postgres'), '-D', data, ...options], env: programs.env };
    },
    async probe() {
      const client = new pg.Client({ connectionString: databaseUrl(port, password), connectionTimeoutMillis: 2000 });
      client.on('error', () => undefined);
      // A refused password shows that the server is up. The first real connection then reports it.
      await client.connect().catch((error) => error.code === '28P01' || Promise.reject(error));
      await client.end();
    },
  };
}
