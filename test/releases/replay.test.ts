import { join } from 'node:path';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { VERSION } from '../../lib/version.js';
import * as workflows from '../../workflows/index.js';
import { PROJECT } from '../support/stack.js';
import { readRecorded, releases } from './fixture.js';

Runtime.install({
  logger: new DefaultLogger('ERROR'),
  telemetryOptions: { logging: { forward: {}, filter: 'ERROR' } },
});

async function failuresIn(histories) {
  const options = { workflowBundle: { codePath: join(PROJECT, 'dist/workflows/bundle.cjs') } };
  const results = [];
  for await (const result of Worker.runReplayHistories(options, histories)) results.push(result);
  expect(results).toHaveLength(histories.length);
  return results.filter(({ error }) => error).map(({ workflowId, error }) => `${workflowId}: ${error.message}`);
}

test.for(releases())('replays every workflow that release %s has recorded', async (release) => {
  expect(await failuresIn(readRecorded(release, 'histories'))).toEqual([]);
});

test('this release has recorded every type of workflow, and every ending', () => {
  const histories = readRecorded(VERSION, 'histories');
  const distinct = (field) => [...new Set(histories.map((history) => history[field]))].sort();
  expect(distinct('type')).toEqual(Object.keys(workflows).sort());
  expect(distinct('status')).toEqual(['CANCELLED', 'COMPLETED', 'FAILED', 'RUNNING']);
});

test('a history whose calls differ does not replay', async () => {
  const ingest = readRecorded(VERSION, 'histories').find(
    ({ type, status }) => type === 'ingest' && status === 'COMPLETED',
  );
  const changed = JSON.parse(JSON.stringify(ingest).replace('"validateDeposit"', '"processDeposit"'));
  expect(await failuresIn([changed])).toEqual([expect.stringMatching(/nondetermini/i)]);
});
