import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'amqplib';
import { onTestFinished } from 'vitest';
import { freePort } from '../../lib/processes/ports.js';
import { makeTree } from './fixtures.js';
import { needProgram } from './outside.js';

// Debian's command on PATH is a wrapper for the system's own broker.
const SERVER = '/usr/lib/rabbitmq/bin/rabbitmq-server';

/** A real broker on loopback, for one test. */
export async function rabbitMq(context) {
  needProgram(context, SERVER, 'apt install rabbitmq-server');
  const [{ port }, distribution, mapper] = await Promise.all([freePort(), freePort(), freePort()]);
  const folder = makeTree({ 'rabbitmq.conf': `listeners.tcp.1 = 127.0.0.1:${port}\n`, plugins: '[].' });
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    ERL_EPMD_PORT: mapper.port,
    RABBITMQ_NODENAME: 'test@localhost',
    RABBITMQ_DIST_PORT: distribution.port,
    RABBITMQ_CONF_ENV_FILE: join(folder, 'none'),
    RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: join(folder, 'logs'),
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS:
      '+sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}',
  };
  const url = `amqp://guest:guest@127.0.0.1:${port}`;
  // Erlang would otherwise start its port mapper as a daemon, on every interface.
  const epmd = spawn('epmd', ['-address', '127.0.0.1', '-port', `${mapper.port}`], { stdio: 'ignore' });
  let server;
  const broker = {
    url,
    async start() {
      server = spawn(SERVER, { env, cwd: folder, detached: true });
      let log = '';
      for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (log += chunk));
      // Its start takes much work, and so any time on a busy machine. Only its end shows that it has failed.
      const answers = () => connect(url).then((connection) => connection.close().then(() => true));
      while (!(await answers().catch(() => false))) {
        if (server.exitCode !== null || server.signalCode) throw new Error(`RabbitMQ ended:\n${log}`);
        await sleep(250);
      }
    },
    async kill() {
      if (server.exitCode !== null || server.signalCode) return;
      process.kill(-server.pid, 'SIGKILL');
      await once(server, 'exit');
    },
  };
  onTestFinished(() => broker.kill().finally(() => epmd.kill()));
  await broker.start();
  return broker;
}
