import { madeOnce } from '../../support/matrix.js';
import { newApp, runTask } from '../../support/nodes.js';

const [usable, retiring] = [1, 2].map(() => madeOnce(({ stack }) => newApp(stack, 'true')));
const task = madeOnce(async (world) => runTask(world.stack, { app: await usable(world), inputs: [world.object] }));
const onRetirement = (json) => ({
  least: 'ADMINISTRATOR',
  request: async (world) => ({ path: `retired-apps/${await retiring(world)}`, json }),
});

export const rows = {
  findApp: { least: 'outsider', request: async (world) => ({ path: `apps/${await usable(world)}` }) },
  retireApp: onRetirement({}),
  reinstateApp: onRetirement(),
  getTaskRequest: {
    least: 'ADMINISTRATOR',
    request: async (world) => ({ path: `tasks/${(await task(world)).id}/request` }),
  },
};
