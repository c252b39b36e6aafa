import { randomBytes } from 'node:crypto';
import { appendFileSync, chmodSync, existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../lib/processes/ports.js';
import { eventually, hasPrograms, startDaemon } from './daemon.js';
import { makeTree } from './fixtures.js';
import { cleanEnvironment, run } from './stack.js';

export const canRunSlurm = process.getuid() === 0 && hasPrograms('munged', 'slurmctld', 'slurmd', 'sbatch');

/** A real cluster of one machine, on loopback. */
export async function startSlurm() {
  const folder = makeTree({ 'state/': '', 'spool/': '', key: randomBytes(128) });
  chmodSync(join(folder, 'key'), 0o600);
  const [controller, worker] = [await freePort(), await freePort()];
  const socket = join(folder, 'munge.sock');
  makeTree(
    {
      'slurm.conf': `ClusterName=test
SlurmctldHost=${hostname().split('.')[0]}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort=${controller.port}
SlurmdPort=${worker.port}
SlurmUser=root
AuthInfo=socket=${socket}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MinJobAge=2
ReturnToService=2
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
NodeName=one NodeAddr=127.0.0.1 CPUs=8 RealMemory=2000
PartitionName=main Nodes=one Default=YES State=UP
`,
    },
    folder,
  );
  const env = { SLURM_CONF: join(folder, 'slurm.conf') };
  const all = { ...cleanEnvironment(), ...env };
  const files = ['key', 'pid', 'log', 'seed'].map((name) => `--${name}-file=${folder}/${name}`);
  const daemons = [startDaemon(['munged', '--foreground', '--force', `--socket=${socket}`, ...files])];
  await eventually(
    () => existsSync(socket),
    () => daemons[0].log,
  );
  const command = async (...args) => (await run(args, { env: all })).stdout.trim();
  const ready = () =>
    eventually(
      async () => (await command('sinfo', '--noheader', '--format=%t')) === 'idle',
      () => daemons.map(({ log }) => log).join(''),
    );
  daemons.push(startDaemon(['slurmctld', '-D'], all), startDaemon(['slurmd', '-D', '-N', 'one'], all));
  await ready();
  return {
    env,
    command,
    /** The controller comes back without its memory of any job. */
    async forgetAll() {
      await daemons[1].stop('SIGKILL');
      // A new job under the id of the old one could be ended in its place.
      appendFileSync(env.SLURM_CONF, 'FirstJobId=1000\n');
      daemons[1] = startDaemon(['slurmctld', '-D', '-c'], all);
      await daemons[2].stop();
      daemons[2] = startDaemon(['slurmd', '-D', '-N', 'one'], all);
    },
    async stop() {
      await command('scancel', '--full', '--signal=KILL', '--partition=main');
      for (const daemon of daemons.reverse()) await daemon.stop();
    },
  };
}
