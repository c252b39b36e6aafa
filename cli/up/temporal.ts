import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Home } from '../../core/settings/home.js';
import { unlessMissing } from '../../lib/files/files.js';
import { LOOPBACK } from '../../lib/processes/ports.js';
import { say } from '../output.js';
import type { ChildSpec } from './child.js';
import type { TemporalBinary } from './temporal-binary.js';

const RETENTION = '30d';

/** The reconciler carries on whatever was unfinished, so a database that the server cannot use may simply go. */
async function clearUnusable(home: Home, database: string, failures: number): Promise<void> {
  await mkdir(home.temporal, { recursive: true, mode: 0o700 });
  // The server never migrates a file, and gives an existing empty one no schema.
  const size = (await unlessMissing(stat(join(home.temporal, database))))?.size;
  const isUsable = size && failures < 2;
  if (size && !isUsable)
    say('Temporal does not start on its database, and gets a new one. Unfinished operations will carry on.');
  for (const name of await readdir(home.temporal)) {
    if (/^temporal-.*\.db(-\w+)?$/.test(name) && !(isUsable && name.startsWith(database)))
      await rm(join(home.temporal, name));
  }
}

export function temporalChild(home: Home, binary: TemporalBinary, port: number, uiPort: number): ChildSpec {
  const database = `temporal-${binary.version}.db`;
  // Collecting garbage less often saves much of its time, for some more memory.
  const env = { PATH: process.env.PATH, HOME: home.run, GOGC: '300', GOMAXPROCS: process.env.GOMAXPROCS };
  return {
    name: 'temporal',
    async prepare(failures) {
      await clearUnusable(home, database, failures);
      const command = [
        ...[binary.path, 'server', 'start-dev', '--ip', LOOPBACK, '--port', `${port}`, '--ui-port', `${uiPort}`],
        // Relative to the home, because the server puts this name into a URL, where "?", "#" and "%" would change it.
        ...['--db-filename', `temporal/${database}`, '--ui-disable-news-fetch', '--log-level', 'error'],
        ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=NORMAL'],
        ...['--dynamic-config-value', 'history.transferProcessorMaxPollRPS=1000'],
        // One server has no use for partitions, between which it would forward tasks and polls.
        ...['--dynamic-config-value', 'matching.numTaskqueueReadPartitions=1'],
        ...['--dynamic-config-value', 'matching.numTaskqueueWritePartitions=1'],
        ...['--dynamic-config-value', 'system.enableActivityEagerExecution=true'],
        // Without migration, what was queued before fairness was turned on would be lost.
        ...['--dynamic-config-value', 'matching.enableFairness=true'],
        ...['--dynamic-config-value', 'matching.enableMigration=true'],
        // Finished workflows would stay in the cache until it is full, at about a gigabyte.
        ...['--dynamic-config-value', 'history.cacheTTL="20s"'],
        ...['--dynamic-config-value', 'history.cacheBackgroundEvict={"Enabled":true,"LoopInterval":"5s"}'],
      ];
      return { command, env };
    },
    // The server would forget closed workflows after a day. Once this succeeds, it is also ready.
    async probe() {
      const socket = connect(port, LOOPBACK);
      await once(socket, 'connect').finally(() => socket.destroy());
      const update = ['operator', 'namespace', 'update', '--namespace', 'default', '--retention', RETENTION];
      await promisify(execFile)(binary.path, [...update, '--address', `${LOOPBACK}:${port}`], { env, timeout: 10_000 });
    },
  };
}
