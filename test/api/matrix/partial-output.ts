import { madeOnce } from '../../support/matrix.js';
import { newApp, runTask } from '../../support/nodes.js';

const failed = madeOnce(async ({ stack, object }) =>
  runTask(stack, { app: await newApp(stack, 'echo half > "$OUTPUT_DIR/result"; exit 1'), inputs: [object] }),
);
const pathOf = async (world) => `tasks/${(await failed(world)).id}/partial-output`;

export const rows = {
  getPartialOutput: { least: 'ADMINISTRATOR', request: async (world) => ({ path: await pathOf(world) }) },
  sendPartialOutput: {
    least: 'nobody',
    request: async (world) => ({ path: `${await pathOf(world)}?attempt=1`, body: '' }),
  },
};
