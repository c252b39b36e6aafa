import { type Command, Option } from 'commander';
import { WharfClient } from '../../../client/client.js';
import { homeAt } from '../../../core/settings/home.js';
import { isEmbedded, readDrain, type Service } from '../../../core/settings/service.js';
import { within } from '../../../lib/async/deadline.js';
import { createLogger, logProcessFaults } from '../../../lib/processes/log.js';
import { HANDLERS, type HandlerName } from '../../../model/tasks/environments.js';
import { factTable, print } from '../../output.js';
import { parsePort } from '../../references.js';
import type { RunningHome } from '../../up/supervisor.js';

const UP_HOME = ['--home <dir>', 'where everything is kept (default: WHARF_HOME, or your data directory)'] as const;
/** For what a service does after its drain, such as stopping an activity. */
const LAST_STEPS_MS = 10_000;

function listens(command: Command): Command {
  return command
    .option('--port <n>', 'the port of the API and pages; 0 takes a free one', parsePort, 8080)
    .option('--host <address>', 'the address to listen on', '127.0.0.1');
}

interface Listening {
  host: string;
  port: number;
}

type UpOptions = Listening & { home?: string };

async function runHome(
  options: UpOptions,
  prepare: (running: RunningHome) => Promise<string | undefined>,
): Promise<void> {
  const { supervise } = await import('../../up/supervisor.js');
  const home = homeAt(options.home);
  await supervise(home, options.host, options.port, async (running) => {
    const { url, temporalUiUrl, temporalAddress } = running;
    const landingPage = await prepare(running);
    const client = new WharfClient(running);
    const { url: signInUrl } = await client.signIn.createLink((await client.me()).name);
    const rows = [
      ['Landing page', landingPage],
      ['Datawharf', url],
      ['Sign in, once', signInUrl],
      ['API reference', `${url}/api/v1/docs`],
      ['Temporal UI', temporalUiUrl],
      ['Temporal gRPC', temporalAddress],
      ['Home', home.root],
    ];
    print({ url, signInUrl, temporalUiUrl, temporalAddress, landingPage, home: home.root }, [
      'Datawharf is ready. Ctrl-C stops it.',
      ...factTable(rows),
    ]);
  });
}

async function serve(name: string, start: () => Promise<Service>): Promise<void> {
  // The channel to `wharf up` closes when that is killed, and no orphan is to stay.
  process.once('disconnect', () => process.exit(1));
  const log = createLogger(name);
  logProcessFaults(log);
  const { delayMs, timeoutMs } = readDrain();
  const service = await start();
  await Promise.race([
    service.stopped,
    new Promise((resolve) => {
      process.on('SIGINT', resolve).on('SIGTERM', resolve).send?.('ready');
    }).then(async () => {
      log.info('Draining');
      // A person at a terminal who presses Ctrl-C again does not want to wait. Nothing is lost by that.
      if (!isEmbedded()) process.once('SIGINT', () => process.exit(1));
      service.stop();
      await within(delayMs + timeoutMs + LAST_STEPS_MS, service.stopped);
      log.info('Stopped');
    }),
  ]);
}

export function declare(wharf: Command): void {
  listens(wharf.command('up').option(...UP_HOME))
    .description('run PostgreSQL, Temporal, the API, a worker and a node')
    .action((options: UpOptions) => runHome(options, async () => undefined));

  listens(wharf.command('demo').option(...UP_HOME))
    .description('like up, and deposit, process and publish a sample')
    .action((options: UpOptions) =>
      runHome(options, async (running) => (await import('./demo.js')).publishSample(running)),
    );

  listens(wharf.command('api'))
    .description('run only the API')
    .action(({ host, port }: Listening) =>
      serve('api', async () => (await import('../../../api/server.js')).startApi(host, port)),
    );

  wharf
    .command('worker')
    .description('run only a worker')
    .action(() => serve('worker', async () => (await import('../../../worker/worker.js')).startWorker()));

  wharf
    .command('node')
    .description('run only a compute node, for the environment of WHARF_TOKEN')
    .option('--home <dir>', 'where it keeps its workspaces')
    .addOption(new Option('--stand-in <handler>').choices(HANDLERS).hideHelp())
    .action(async ({ home, standIn }: { home?: string; standIn?: HandlerName }) =>
      standIn
        ? (await import('../../../worker/stand-in.js')).standIn(standIn)
        : serve('node', async () => (await import('../../../worker/node.js')).startNode(home)),
    );
}
