import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeTree } from '../../core/system/files.js';
import { stopSharedStacks } from './shared-stack.js';

export default function setup() {
  const scratch = mkdtempSync(join(tmpdir(), 'wharf-test-'));
  process.env.WHARF_TEST_SCRATCH = scratch;
  return async () => {
    stopSharedStacks();
    await removeTree(scratch);
  };
}
