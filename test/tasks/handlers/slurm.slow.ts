import { expect, onTestFinished, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { PAUSED } from '../../support/nodes.js';
import { canRunSlurm, startSlurm } from '../../support/slurm.js';
import { handlerContract } from './contract.js';

let slurm;

const rig = handlerContract('slurm', {
  isPossible: canRunSlurm,
  needs: 'root, and Slurm (apt install slurmctld slurmd slurm-client munge)',
  async setUp() {
    slurm = await startSlurm();
    return {
      ...slurm,
      lose: () => slurm.forgetAll(),
    };
  },
});

test("asks the scheduler for the app's resources", async () => {
  const task = await rig.start(
    await rig.app(PAUSED, { resources: { cpus: 2, memory: 300 * 1024 * 1024, seconds: 150 } }),
  );
  await rig.started(task);
  expect(await slurm.command('squeue', '--noheader', '--format=%c %m %l')).toBe('2 300M 3:00');
  rig.release(task);
  expect((await shared.settled(task.id)).state).toBe('SUCCESSFUL');
});

test('runs a job again that someone has cancelled in Slurm', async () => {
  const task = await rig.start(await rig.app(`trap 'exit 0' TERM; ${PAUSED}`));
  await rig.started(task);
  await slurm.command('scancel', '--partition=main');
  await rig.started(task, 2);
  rig.release(task);
  expect((await shared.settled(task.id)).state).toBe('SUCCESSFUL');
});

test("passes on the scheduler's refusal", async () => {
  const { error } = await rig.run(await rig.app('true', { resources: { memory: 2 ** 40 } }));
  expect(error.message).toMatch(/^Slurm refuses the job: .*Memory specification can not be satisfied/);
});

test('fails a job that the scheduler would keep waiting for ever', async () => {
  await slurm.command('scontrol', 'update', 'PartitionName=main', 'MaxTime=1');
  onTestFinished(() => slurm.command('scontrol', 'update', 'PartitionName=main', 'MaxTime=INFINITE'));
  const { error } = await rig.run(await rig.app('true', { resources: { seconds: 3600 } }));
  expect(error.message).toMatch(/^Slurm would never start the job: PENDING Partition(TimeLimit|Config)/);
});
