import { expect, test } from 'vitest';
import { shared } from '../../support/fixtures.js';
import { PAUSED, sleepers } from '../../support/nodes.js';
import { handlerContract, killGroup } from './contract.js';

const rig = handlerContract('local', { setUp: () => ({ lose: killGroup }) });

test('ends a daemon that has left both its group and its parent', async () => {
  const { command, find } = sleepers();
  const task = await rig.start(await rig.app(`(setsid ${command} 9>&- &); ${PAUSED}`));
  await expect.poll(find).toHaveLength(1);
  rig.release(task);
  expect([(await shared.settled(task.id)).state, await find()]).toEqual(['SUCCESSFUL', []]);
});
