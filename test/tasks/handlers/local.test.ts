import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { PAUSED, sleepers } from '../../support/nodes.js';
import { handlerContract } from './contract.js';

const rig = handlerContract('local', {
  setUp: () => ({
    lose: (_, folder) => process.kill(-Number(readFileSync(join(folder, 'job.pid'), 'utf8')), 'SIGKILL'),
  }),
});

test('ends a daemon that has left both its group and its parent', async () => {
  const { command, find } = sleepers();
  const task = await rig.start(await rig.app(`(setsid ${command} 9>&- &); ${PAUSED}`));
  await expect.poll(find).toHaveLength(1);
  rig.release(task);
  expect([(await shared.settled(task.id)).state, await find()]).toEqual(['SUCCESSFUL', []]);
});
